"""Valid tables of every layout. Each is a kind of file, a header, and a pattern for its rows."""

import datetime

LAYOUTS = [
    ("ages", "age|length", "{age}|{length}"),
    ("ages", "Age|TL (cm)|wt|Sex|date", "{age}|{length}|{weight}|{sex}|{date}"),
    ("ages", "Year|Month|Day|age_months|FL|cohort", "{parts}|{age}|{length}|{cohort}"),
    ("ages", "age|length|count|species", "{age}|{length}|{count}|{sex}"),
    ("ages", "Age|Mean length (mm)|SD|n", "{n}|{length}|{age}|{count}"),
    ("ages", "Age|Mean length|SE|n|date", "{n}|{length}|{age}|{count}|{date}"),
    ("ages", "FishID|Age|TL|BC.Age|BC.Len|date", "{tag}|5|400|{age}|{length}|{date}"),
    ("ages", "age|TL|L1|L2|L3|year", "3|400|{length}|{grown}|390|{cohort}"),
    ("ages", "LngtCode|LngtClass|Age|CANoAtLngt", ".|{length}|{age}|{count}"),
    ("ages", "scale_age|oto_age|length|length_unit|length_type", "|{age}|{length}|mm|FL"),
    ("ages", "age|weight|weight_unit|date", "{age}|{weight}|g|{date}"),
    ("tags", "L1|L2|dt", "{length}|{grown}|{years}"),
    ("tags", "ind|L1|deltaL|Days at large|age1", "{n}|{length}|{count}|{days}|{age}"),
    ("tags", "id|date1|length1|date2|length2|age2", "{n}|{date}|{length}|{later}|{grown}|7"),
    ("tags", "T1|T2|L1|L2|w1|w2", "{years}|3.5|{length}|{grown}|{weight}|{heavier}"),
    ("tags", "year1|month1|day1|L1|L2|dt|cohort", "{parts}|{length}|{grown}|{years}|{cohort}"),
    ("tags", "Haul|Specimen_ID|Lrel|Lrec|Trel|Trec", "{sex}|{age}|{length}|{grown}|{date}|{later}"),
    ("tags", "weight1|weight2|date1|date2", "{weight}|{heavier}|{date}|{later}"),
    (
        "tags",
        "tag|date1|length1|date2|length2|date3|length3",
        "{n}|{date}|{length}|{later}|{grown}|{last}|500",
    ),
    ("captures", "tag|date|length", "{tag}|{date}|{length}"),
    ("captures", "PIT|date|FL|mass|age|cohort", "{tag}|{date}|{length}|{weight}|{age}|{cohort}"),
    ("captures", "id|year|month|day|length|count", "{tag}|{parts}|{length}|1"),
    ("captures", "haul|specimen|year|doy|length", "{sex}|{tag}|{cohort}|{days}|{length}"),
    ("captures", "tag|date|weight|cohort", "{tag}|{date}|{weight}|{cohort}"),
    ("weight_ages", "age|weight (g)|date", "{age}|{weight}|{date}"),
    ("weight_tags", "w1|w2|date1|date2", "{weight}|{heavier}|{date}|{later}"),
    ("frequencies", "length|2020-03-01|2020-06-01|2020-09-01", "{n}0|{count}|{age}|{days}"),
    ("stratified", "length|age|date|count", "{length}|{some_age}|{date}|{count}"),
    ("frequencies", "date|length|count", "{survey}|{length}|{count}"),
    ("frequencies", "date|length", "{survey}|{bin}"),
    ("respirometry", "weight|temperature|MO2 (mg O2/kg/h)", "{weight}|{celsius}|{length}"),
    ("respirometry", "mass|temp|rate (mW)|state", "{weight}|{celsius}|{count}|resting"),
    ("rations", "weight|temperature|food (g/day)", "{weight}|{celsius}|{years}"),
    (
        "rations",
        "weight1|weight2|days|temperature|food (g)|prey energy (J/g)",
        "{weight}|{heavier}|{days}|{celsius}|{heavier}|4000",
    ),
    ("temperature", "date|temperature", "{date}|{celsius}"),
    ("temperature2", "day|temperature", "{days}|{celsius}"),
    ("temperature", "month|day|temp", "{age}|{count}|{celsius}"),
    ("temperature", "year|month|Water temp (F)", "{cohort}|{age}|5{age}"),
    ("temperature", "date|time|site|min|max", "{date}|12:00|{sex}|{age}|{celsius}"),
    ("temperature", "Time (sec)|BV (Volts)|T (deg C)", "{unix}|3.4|{celsius}"),
    (
        "temperature",
        "#|Date Time, GMT-04:00|Temp, °C (LGR S/N: 1, SEN S/N: 1)|Stopped",
        "{n}|{date} 01:00:00 PM|{celsius}|Logged",
    ),
    (
        "temperature",
        "monitoring_location_id|parameter_code|statistic_id|time|value|unit_of_measure",
        "USGS-1|00010|0000{statistic}|{date}|{celsius}|degC",
    ),
    ("temperature", "agency_cd|site_no|datetime|12_00010|12_00010_cd", "USGS|1|{date}|{celsius}|A"),
    ("temperature", "#YY|MM|DD|hh|mm|ATMP|WTMP", "{parts}|12|00|MM|{celsius}"),
    ("covariates", "year|flow|density", "20{n:02}|{length}|{count}"),
    ("covariates", "date|flow|note", "{date}|{length}|{sex}"),
    ("releases", "id|length1|date1|date2|age1", "{n}|{length}|{date}|{later}|{age}"),
    ("releases", "length1|dt|age2|cohort", "{length}|{years}|{age}|{cohort}"),
    ("weights", "weight1|weight2|days|temperature", "{weight}|{heavier}|{days}|{celsius}"),
    ("weights", "L1|L2|date1|date2|temperature", "{length}|{grown}|{date}|{later}|{celsius}"),
    ("diet", "day|insects|fish (%)", "{n}1|{count}|{age}"),
    ("diet", "date|prey|share", "{date}|{sex}|{count}"),
    (
        "physiology",
        "Species|CEQ|CA|CB|CQ|REQ|RA|RB|RQ|RTO|RTM|ACT|SDA|EGEQ|FA|EXEQ|UA|PREDEDEQ|ED",
        "Fish {n}.|1|0.3|-0.3|0.02|2|0.008|-0.2|2.1|26|31|1.3|0.16|1|0.17|1|0.04|1|4400",
    ),
]
DATE_FORMS = ["%Y-%m-%d"] * 6 + ["%d/%m/%Y", "%m/%d/%y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d"]
DATE_FORMS += ["%Y-%d-%m", "%Y-%m", "%Y", "%Y.%j", "4%y%d", "%Y-%m-%dT%H:%M:%S+02:00", "%y%m%d"]


def valid_table(rng):
    """A kind of file, and its rows with the header first."""
    kind, header, pattern = rng.choice(LAYOUTS)
    form, step = rng.choice(DATE_FORMS), rng.choice([0, 1, 1, 13, 30, 365])
    first = datetime.date(2004, 1, 1) + datetime.timedelta(rng.randrange(3000))
    rows = [header.split("|")]
    for n in range(1, rng.choice([1, 2, 3, 9, 14, 30, 60]) + 1):
        day, age = first + datetime.timedelta(n * step), rng.randint(1, 5)
        length = 80 + 50 * age + rng.randint(-20, 20)
        cells = pattern.format(
            n=n,
            tag=f"A{n // 3}",
            sex=rng.choice("FM"),
            age=age,
            some_age=rng.choice([age, age, ""]),
            cohort=day.year - age,
            count=rng.randint(2, 28),
            statistic=rng.randint(1, 3),
            length=length,
            bin=f"{length // 10 * 10}-{length // 10 * 10 + 9}",
            grown=length + rng.randint(0, 30),
            weight=round(1e-5 * length**3, 1),
            heavier=round(1.3e-5 * length**3, 1),
            celsius=rng.randint(60, 200) / 10,
            years=rng.randint(10, 300) / 100,
            days=rng.randint(1, 365),
            date=day.strftime(form),
            survey=(first + datetime.timedelta(90 * (n % 3))).strftime(form),
            later=(day + datetime.timedelta(200)).strftime(form),
            last=(day + datetime.timedelta(900)).strftime(form),
            parts=f"{day:%Y|%m|%d}",
            unix=1_500_000_000 + 86_400 * n * step,
        )
        rows.append(cells.split("|"))
    return kind, rows
