"""Ways to spoil a text, a table or a file's bytes."""

from fuzzing.layouts import LAYOUTS

NUMBERS = "0 -0 1 -1 2 0.5 -9 12 13 31 32 99 250 366 367 999 1799 1800 2200 2201 9999 -9999 20000"
NUMBERS += " 43549 1e6 4e9 1e18 1e19 1e100 1e299 1e308 -1e308 1e999 1e-9 1e-100 1e-300 5e-324 inf"
NUMBERS += " -inf nan 1,234 1.234 1,234.5 1.2.3 1_0 0x10 +5 .5 5. 2019.23 99999999999999999999"
NUMBERS = NUMBERS.split()
DATES = "0001-01-01 9999-12-31 1800-01-01 2200-12-31 2019-02-29 13/13/13 1/2/3 00/00/00 2020-13-06"
DATES += " 03/04/05 29-Feb 2020-01 20200101 000000 12:30 24:00 Mar sept. 2020W01 1.1.1900"
WORDS = ["", "", " ", "NA", ".", "-", "?", "x", "Total", "mean", "#", "Logged", "YOY", "II", "2+"]
WORDS += ["mm", "cm", "kg", "°F", "(days)", "5 kg", '12"', "10-20", "20-10", "<5", ">1e9", "5s"]
WORDS += [
    "²",
    "\u0663",
    "\uff11",
    "½",
    "İ",
    "ß",
    "\ufdfa",
    "\u0301",
    "\xa0",
    "\u202e",
    "\U0001f41f",
]
WORDS += ['"', "'", "\\", "\0", "\x1a", "\x1f", "\x85", "\n", "\r", "\t", ",", ";", "|", "\ufeff"]
WORDS += ["=1+1", "{0}", "%s", "(", "[", "]", " [column 2]", "column 1", "00010", "00011"]
JUNK = NUMBERS + DATES.split() + WORDS
HEADERS = sorted({header for _, headers, _ in LAYOUTS for header in headers.split("|")})
HEADERS += ["row", "fish", "index", "L0", "L99999999999", "length01", "date0", "weight3", "age3"]
UNITS = ["mm", "cm", "in", "m", "um", "g", "kg", "lb", "days", "months", "F", "%", "dd/mm/yyyy"]
MARKS = [b"\xff\xfe", b"\xfe\xff", b"\xef\xbb\xbf", b"\xff\xfe\0\0", b"PK\x03\x04", b"sep=;\n"]
MARKS += [b"\xff\xff\xff\x7f", b"\xff\xff", b"\0\0", b'"', b'""', b"\n", b"\r", b",", b"\t", b" "]


def spoil_text(rng, text):
    at = rng.randint(0, len(text))
    piece = rng.choice(JUNK)
    match rng.randrange(12):
        case 0 | 1:
            return text[:at] + piece + text[at:]
        case 2:
            return text[:at] + text[at + rng.randint(1, 4) :]
        case 3:  # A long run shows up a pattern that backtracks.
            run = rng.choice([piece, text[at : at + 3], text[:20], "9", " "])
            return text[:at] + run * rng.choice([8, 40, 400, 5000]) + text[at:]
        case 4 | 5 | 6:
            return rng.choice(NUMBERS)
    return piece


def spoil_table(rng, rows):
    """Changes `rows`, whose first is the header, in one way."""
    row, column = rng.randrange(len(rows)), rng.randrange(len(rows[0]))
    header, body = rows[0], [cells for cells in rows[1:] if len(cells) > column]
    match rng.randrange(14):
        case 0 | 1 | 2 | 3 | 4 if body:
            share, junk = rng.choice([0, 0, 0.5, 0.9, 1]), spoil_text(rng, body[0][column][:50])
            for cells in rng.sample(body, max(1, int(share * len(body)))):
                cells[column] = junk[: 100_000 // len(body)]
        case 5:
            ending = rng.choice(["e3", "e-3", "e17", "e150", "e305", "e-320", "000", " cm", "+"])
            for cells in body:
                cells[column] += ending
        case 6:
            unit = f"{header[column]} ({rng.choice(UNITS)})"
            header[column] = rng.choice(
                [unit, rng.choice(HEADERS), spoil_text(rng, header[column])]
            )
        case 7 | 8:
            junk = rng.choice([None, None, rng.choice(JUNK)])
            header.append(rng.choice(HEADERS))
            for cells in body:
                cells.append(cells[column] if junk is None else junk)
        case 9 if len(header) > 1:
            for cells in (header, *body):
                del cells[column]
        case 10:
            rows[row + 1 : row + 1] = [list(rows[row]) for _ in range(rng.choice([1, 3, 25]))]
        case 11:
            width = rng.choice([1, len(header), len(header) + 1])
            rows.insert(rng.choice([0, 1, row]), rng.choices(rng.choice([JUNK, UNITS]), k=width))
        case 12:
            rows[row] = rows[row][: column + 1] + rng.choices(JUNK, k=rng.randrange(3))
        case _:
            other = rng.randrange(len(header))
            header[column], header[other] = header[other], header[column]


def spoil_bytes(rng, content):
    at = rng.choice([0, *(rng.randint(0, len(content)) for _ in range(6))])
    piece = rng.choice([rng.randbytes(1), rng.choice(MARKS), rng.choice(JUNK).encode()])
    match rng.randrange(7):
        case 0:
            return content[:at]
        case 1:
            return content[:at] + content[at + rng.randint(1, 30) :]
        case 2:
            run = rng.choice([piece, content[at : at + rng.randint(1, 40)]])
            return (
                content[:at] + run * rng.choice([3, 600, 50_000 // max(len(run), 1)]) + content[at:]
            )
        case 3:
            return content[:at] + piece + content[at:]
    return content[:at] + piece + content[at + len(piece) :]
