"""The verdict, the flags and the countdown: what each status poll reads."""
