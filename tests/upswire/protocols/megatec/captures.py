"""Replies of real units, each with its source and what it should give."""

CAPTURES = {
    # Vultech V2000
    # From github.com/networkupstools/nut/issues/1978
    "vultech-v2000-nul-in-flags": (
        {
            b"Q1": b"(233.0 000.0 233.0 014 49.0 27.0 20.8 00001\x0001\r",
            b"F": b"#220.0 005 24.00 50.0\r",
            b"I": b"#                           V4.10     \r",
        },
        (
            "status=online input_voltage=233.0 output_voltage=233.0 load=14 "
            "input_frequency=49.0 battery_voltage=27.0 temperature=20.8 beeper=True "
            "manufacturer=None model=None firmware=V4.10 rated_voltage=220.0 "
            "rated_current=5 rated_battery_voltage=24.0 rated_frequency=50.0"
        ),
    ),
    # Armac R/2000I/PSW
    # From NUT docs/nutdrv_qx-subdrivers.txt
    "armac-r2000i-on-battery": (
        {b"Q1": b"(000.0 140.0 227.0 002 00.0 46.8 56.0 10001000\r"},
        (
            "status=on_battery input_voltage=0.0 output_voltage=227.0 load=2 "
            "input_frequency=0.0 battery_voltage=46.8 temperature=56.0"
        ),
    ),
    # Armac R/3000I/PF1
    # From NUT docs/nutdrv_qx-subdrivers.txt
    "armac-r3000i-cell-nak": (
        {b"Q1": b"(241.5 000.0 230.3 000 49.9 2.25 48.0 00000001\r", b"I": b"NAK\r"},
        (
            "status=online input_voltage=241.5 output_voltage=230.3 load=0 "
            "input_frequency=49.9 battery_voltage=None temperature=48.0 "
            "cell_voltage=2.25"
        ),
    ),
    # Powersa RT3000
    # From github.com/networkupstools/nut/issues/608
    "powersa-rt3000-no-cr": (
        {
            b"Q1": b"(227.0 120.0 000.0 000 49.9 2.28 25.0 00000001",
            b"F": b"#220.0 013 72.00 50.0",
        },
        (
            "status=off input_voltage=227.0 output_voltage=0.0 load=0 "
            "input_frequency=49.9 battery_voltage=82.08 temperature=25.0 "
            "cell_voltage=2.28 rated_voltage=220.0 rated_current=13 "
            "rated_battery_voltage=72.0 rated_frequency=50.0"
        ),
    ),
    # Ippon
    # From github.com/networkupstools/nut/issues/598
    "ippon-cypress-plain": (
        {b"Q1": b"(229.4 229.4 229.4 013 49.9 13.1 25.0 00001001\r"},
        (
            "status=online input_voltage=229.4 output_voltage=229.4 load=13 "
            "input_frequency=49.9 battery_voltage=13.1 temperature=25.0"
        ),
    ),
    # AEG Protect D series
    # From github.com/networkupstools/nut/issues/2301
    "aeg-protect-d-f-hangs": (
        {b"Q1": b"(227.4 230.4 230.1 014 50.0 2.24 23.2 00000001\r"},
        (
            "status=online input_voltage=227.4 output_voltage=230.1 load=14 "
            "input_frequency=50.0 battery_voltage=None temperature=23.2 "
            "cell_voltage=2.24"
        ),
    ),
    # Adpos MicroSinus
    # From github.com/networkupstools/nut/issues/3103
    "adpos-microsinus-blank-maker": (
        {
            b"F": b"#230.0 010 48.00 50.0\r",
            b"I": b"#                MicroSinus V5.15C0503\r",
        },
        (
            "manufacturer=None model=MicroSinus firmware=V5.15C0503 "
            "rated_voltage=230.0 "
            "rated_current=10 rated_battery_voltage=48.0 rated_frequency=50.0"
        ),
    ),
    # Unnamed UPS with MEC0003 bridge
    # From github.com/networkupstools/nut/issues/2795
    "mec0003-raw-descriptor": (
        {b"Q1": b"(226.0 000.0 227.0 029 49.9 27.1 29.0 00001000\r"},
        (
            "status=online input_voltage=226.0 output_voltage=227.0 load=29 "
            "input_frequency=49.9 battery_voltage=27.1 temperature=29.0"
        ),
    ),
    # DigiTECH Computer 650VA
    # From github.com/networkupstools/nut/issues/674
    "digitech-650-mains": (
        {b"Q1": b"(246.0 000.0 249.0 000 50.0 13.8 29.0 00001000\r"},
        (
            "status=online input_voltage=246.0 output_voltage=249.0 load=0 "
            "input_frequency=50.0 battery_voltage=13.8 temperature=29.0"
        ),
    ),
    # DigiTECH Computer 650VA
    # From github.com/networkupstools/nut/issues/674
    "digitech-650-star-prefix": (
        {b"Q1": b"*244.0 000.0 248.0 000 50.0 13.7 29.0 00001000\r"},
        (
            "status=online input_voltage=244.0 output_voltage=248.0 load=0 "
            "input_frequency=50.0 battery_voltage=13.7 temperature=29.0"
        ),
    ),
    # Green Cell 2000VA line-interactive
    # From zommiommy/gcups-rs PROTOCOL.md
    "greencell-2000-mains": (
        {
            b"Q1": b"(228.2 000.5 226.9 017 50.0 27.4 --.- 00001001\r",
            b"F": b"#230.0 008 24.00 50.0\r",
            b"I": b"#                2000VA\r",
        },
        (
            "status=online input_voltage=228.2 output_voltage=226.9 load=17 "
            "input_frequency=50.0 battery_voltage=27.4 temperature=None "
            "manufacturer=None "
            "model=2000VA firmware=None rated_voltage=230.0 rated_current=8 "
            "rated_battery_voltage=24.0 rated_frequency=50.0"
        ),
    ),
    # Green Cell 2000VA line-interactive
    # From zommiommy/gcups-rs PROTOCOL.md
    "greencell-2000-on-battery": (
        {b"Q1": b"(000.0 238.1 228.0 001 00.0 25.7 --.- 10001001\r"},
        (
            "status=on_battery input_voltage=0.0 output_voltage=228.0 load=1 "
            "input_frequency=0.0 battery_voltage=25.7 temperature=None"
        ),
    ),
    # Green Cell PowerProof 1000VA
    # From a public hobby client
    "greencell-1000-cypress-hidraw": (
        {b"Q1": b"(231.5 174.7 226.7 012 50.0 27.5 --.- 00001001\r"},
        (
            "status=online input_voltage=231.5 output_voltage=226.7 load=12 "
            "input_frequency=50.0 battery_voltage=27.5 temperature=None"
        ),
    ),
    # Unnamed UPS with MEC0003 bridge
    # From a public hobby client
    "mec0003-decimal-current": (
        {
            b"Q1": b"(226.0 000.0 226.0 012 49.9 27.1 22.0 00001000\r",
            b"F": b"#230.0 3.4 24.00 50.0\r",
        },
        (
            "status=online input_voltage=226.0 output_voltage=226.0 load=12 "
            "input_frequency=49.9 battery_voltage=27.1 temperature=22.0 "
            "rated_voltage=230.0 rated_current=3.4 rated_battery_voltage=24.0 "
            "rated_frequency=50.0"
        ),
    ),
    # Lyonn CTB-800V
    # From a public hobby client
    "lyonn-ctb800v-qs": (
        {
            b"QS": b"(230.2 232.2 234.6 000 49.8 13.6 --.- 00001001\r",
            b"F": b"#220.0 002 12.00 50.0\r",
        },
        (
            "status=online input_voltage=230.2 output_voltage=234.6 load=0 "
            "input_frequency=None output_frequency=49.8 battery_voltage=13.6 "
            "temperature=None rated_voltage=220.0 rated_current=2 "
            "rated_battery_voltage=12.0 rated_frequency=50.0"
        ),
    ),
    # WayTech
    # From a public hobby client
    "waytech-qs-only": (
        {b"QS": b"(117.4 117.4 117.4 000 60.2 13.7 --.- 00001001\r"},
        (
            "status=online input_voltage=117.4 output_voltage=117.4 load=0 "
            "input_frequency=None output_frequency=60.2 battery_voltage=13.7 "
            "temperature=None"
        ),
    ),
    # Salicru SPS ONE
    # From saper-2/py-upshid-voltqs README.md
    "salicru-sps-one-h": (
        {
            b"QS": b"(228.6 228.7 228.6 000 50.0 13.5 --.- 00001000\r\x00",
            b"F": b"#230.0 003 12.00 50.0\r\x00\x00",
            b"QI": (
                b"(099 02920 50.1 000.0 169 279 0 0000010000102000\r"
                b"\x00\x00\x00\x00\x00\x00\x00"
            ),
        },
        (
            "status=online input_voltage=228.6 output_voltage=228.6 load=0 "
            "input_frequency=50.1 output_frequency=50.0 battery_voltage=13.5 "
            "temperature=None battery_charge=99 battery_runtime=2920 "
            "rated_voltage=230.0 "
            "rated_current=3 rated_battery_voltage=12.0 rated_frequency=50.0"
        ),
    ),
    # FSP EP-1000
    # From vimusov/fspupsmon src/protocol.c
    "fsp-ep1000-mains": (
        {b"QS": b"(229.2 229.2 229.2 014 50.1 27.6 --.- 00001001\r"},
        (
            "status=online input_voltage=229.2 output_voltage=229.2 load=14 "
            "input_frequency=None output_frequency=50.1 battery_voltage=27.6 "
            "temperature=None"
        ),
    ),
    # FSP EP-1000
    # From vimusov/fspupsmon src/protocol.c
    "fsp-ep1000-on-battery": (
        {b"QS": b"(012.3 229.7 220.2 014 50.1 24.6 --.- 10001001\r"},
        (
            "status=on_battery input_voltage=12.3 output_voltage=220.2 load=14 "
            "input_frequency=None output_frequency=50.1 battery_voltage=24.6 "
            "temperature=None"
        ),
    ),
    # OMRON BN150T
    # From NUT drivers/nutdrv_qx_omron.c
    "omron-bn150t-bit5-always": (
        {b"Q1": b"(102.5 000.0 102.4 000 49.9 54.5 22.7 00101000\r"},
        (
            "status=online input_voltage=102.5 output_voltage=102.4 load=0 "
            "input_frequency=49.9 battery_voltage=54.5 temperature=22.7"
        ),
    ),
    # Hiden Control HS35-5648PRO
    # From a public hobby client
    "hiden-hs35-ratings-under-i": (
        {
            b"Q1": b"(228.9 000.0 228.8 013 50.0 2.06 58.0 00100000\r",
            b"I": b"#220.0 026 048.0 50.0\r",
        },
        "status=bypass battery_voltage=49.44 rated_current=26 model=None firmware=None",
    ),
    # Tescom Leo SmartBox
    # From georgecm/esp32-nut
    "tescom-smartbox-blank-ratings": (
        {b"F": b"#   .   .  12.00   . \r"},
        "rated_voltage=None rated_current=None rated_battery_voltage=12",
    ),
    # FiveStar GF-8048MBW-FS
    # From darthza/FiveStarInverterLogger README.md
    "fivestar-gf8048-filler-identity": (
        {b"I": b"#222222222222222222222222222R1.4.016\r"},
        "manufacturer=None model=None firmware=R1.4.016",
    ),
    # A Voltronic P unit
    # From NUT drivers/nutdrv_qx_voltronic-qs-hex.c
    "voltronic-p-mains": (
        {b"QS": b"#l\1 5 l\1 5 \3 Q\x9a (\2\x12\xd0 \xe6 \x1e \t\r"},
        (
            "dialect=qs-p status=online input_voltage=112.2 output_voltage=112.2 "
            "load=3 output_frequency=59.8 battery_voltage=13.53 temperature=None"
        ),
    ),
    # Lyonn CTB-800V
    # From NUT commit 62b5e25c2
    "lyonn-ctb800v-t": (
        {b"QS": b"#i\1 l h\2 l \0 _\xd7 \x12\xc0\0 \xe4 \x1e \t \2\r"},
        (
            "dialect=qs-t status=online input_voltage=222.4 output_voltage=220.2 "
            "load=0 output_frequency=50.1 battery_voltage=13.41 rated_voltage=220 "
            "rated_battery_voltage=12 rated_frequency=50"
        ),
    ),
    # Vertiv Liebert GXT-3000MTPLUS230
    # From a public hobby client
    "vertiv-gxt-3000-qgs": (
        {
            b"Q1": b"(NAK\r",
            b"QGS": (
                b"(244.5 50.2 229.9 50.2 000.8 006 373.3 374.3 082.0 ---.- 026.4 "
                b"100000000001\r"
            ),
            b"QBV": b"(082.0 06 01 100 102\r",
            b"QRI": b"(230.0 013 072.0 50.0\r",
            b"QMD": b"(############G3K ###3000 80 1/1 230 230 06 12.0\r",
            b"I": b"#                HV 3K      00007207  \r",
        },
        (
            "dialect=qgs status=online input_voltage=244.5 input_frequency=50.2 "
            "output_voltage=229.9 output_frequency=50.2 output_current=0.8 load=6 "
            "battery_voltage=82 temperature=26.4 battery_charge=100 "
            "battery_runtime=6120 rated_current=13 firmware=00007207"
        ),
    ),
    # Tuncmatik Newtech Pro 1 kVA
    # From the nut-upsuser list, February 2010
    "tuncmatik-newtech-qgs": (
        {
            b"Q1": b"(209.7 209.7 219.7 019 50.0 2.32 23.3 00000001\r",
            b"F": b"#220.0 004 036.0 50.0\r",
            b"QGS": (
                b"(209.7 50.0 219.7 50.0 000.8 019 374.9 374.3 041.8 ---.- 023.3 "
                b"100000000001\r"
            ),
            b"QBV": b"(041.8 03 01 100 058\r",
            b"QMD": b"(############G1K ###1000 80 1/1 220 220 03 12.0\r",
            b"QVFW": b"(VERFW:00019.03\r",
        },
        (
            "dialect=qgs battery_voltage=41.8 battery_runtime=3480 rated_current=4 "
            "model=G1K firmware=00019.03"
        ),
    ),
    # An on-line unit
    # From a public hobby client
    "qgs-on-battery": (
        {
            b"QGS": (
                b"(000.0 00.0 219.5 50.0 000.1 000 357.0 357.0 202.3 ---.- 022.6 "
                b"101000000000\r"
            )
        },
        "status=on_battery input_frequency=0 battery_voltage=202.3 output_current=0.1",
    ),
}
