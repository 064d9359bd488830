"""The dissertations' figures, and every controller on OpenFAST. It needs OpenFAST and `rosco`, and 3 CPU hours.

To make it in parts, put outputs of `reproduce` in the work folder: those of named studies in `studies/`, where
the newest counts, and those of `--only` for studies/long/validation.toml in `parts/`, with that of
`dinkla-step --plant openfast` beside it as `dinkla-step/`. Where `studies/` or `parts/` exists,
nothing of its kind is run here, and the page says "not yet run" for what it lacks.
"""

import csv
import json
import warnings
from collections import Counter, defaultdict
from pathlib import Path
from statistics import median

import openfast_ctrl as oc
from figures import ROOT, signed, table
from openfast_ctrl.reproduction.experiment import Experiment
from openfast_ctrl.reproduction.files import Study, read_study, study_names
from openfast_ctrl.reproduction.headlines import Headline, headlines
from openfast_ctrl.reproduction.table import Row, count
from openfast_ctrl.reproduction.verdict import COUNTED

VALIDATION = ROOT / "studies/long/validation.toml"
# Its headline is read from a time series, which the validation's file cannot state.
APART = "dinkla-step"
PLANTS = ("openfast", "aeroelastic")
AUTHORS = {"ma": "Ma", "shaltout": "Shaltout", "dinkla": "Dinkla"}
VERDICTS = ("matches", "beats", "differs")
TITLES = {
    "energy": "Energy",
    "tfam": "Tower fore-aft load",
    "tssm": "Tower side-side load",
    "blade_flap": "Blade flap load",
    "shaft": "Shaft torque load",
    "speed_spread": "Rotor speed spread",
    "power_spread": "Power spread",
}
MISSING = "not yet run"
BESIDE = ("energy", "tfam", "blade_flap")


def make(work: Path) -> dict[str, str]:
    studies = [read_study(name) for name in study_names()]
    rows = study_rows(work, studies)
    claims = headlines([*rows, *validation_rows(work)], studies)
    claims.sort(key=lambda claim: list(AUTHORS).index(claim.printed.study.partition("-")[0]))
    pairs, cases = (read_csv(work / f"validation/validation/{name}.csv") for name in ("pairs", "cases"))
    made = {
        "headlines": headline_table(claims),
        "count": headline_count(claims),
        "nrel5mw": pair_table(pairs, "nrel5mw"),
        "windpact1p5mw": pair_table(pairs, "windpact1p5mw"),
        "runs": run_count(cases),
        "agreement": agreement_table(cases, pairs),
        "other-count": other_count(rows),
        "others": study_table(rows, studies),
        "load-model": table(
            ["Figure", "Published", "As printed", "Verdict"],
            [
                [r.metric, f"{r.published:g}", figure(r), r.verdict]
                for r in rows
                if r.study == "dinkla-load-model" and r.role in COUNTED
            ],
        ),
    }
    return {f"reproduction.{key}": text for key, text in made.items()}


def study_rows(work: Path, studies: list[Study]) -> list[Row]:
    """The rows of every shipped study. Those of an output count only if its figures are as they now stand."""
    if not (work / "studies").exists():
        return list(succeeded(oc.reproduce(out=work / "all", progress=print)).rows)
    found: dict[str, list[Row]] = {}
    for file in sorted(work.glob("studies/*/reproduction.json"), key=lambda file: file.stat().st_mtime):
        rows = read_rows(file)
        for study in studies:
            own = [row for row in rows if row.study == study.name]
            if list(map(identity, own)) == list(map(identity, study.rows)) and own[0].plant != "openfast":
                found[study.name] = own
    for study in studies:
        if study.name not in found:
            print(f"{study.name} is {MISSING}, or its figures have changed since.")
            found[study.name] = [
                Row(study.name, f.metric, f.published, None, None, None, "", MISSING, "", f.role, f.claim)
                for f in study.figures
            ]
    return [row for study in studies for row in found[study.name]]


def identity(figure) -> tuple:
    return figure.metric, figure.published, figure.role, figure.claim or ""


def validation_rows(work: Path) -> list[Row]:
    parts = [runs.parents[1] for runs in sorted(work.glob("parts/*/validation/runs"))]
    only = [] if (work / "parts").exists() else None
    with warnings.catch_warnings(action="always"):
        result = oc.reproduce(VALIDATION, out=work / "validation", reuse=parts, only=only, progress=print)
    if only is None:
        succeeded(oc.reproduce(APART, out=work / APART, plant="openfast", progress=print))
    apart = [row for file in work.glob(f"{APART}/reproduction.json") for row in read_rows(file)]
    return [*succeeded(result).rows, *(row._replace(role="repeat") for row in apart)]


def read_rows(file: Path) -> list[Row]:
    return [Row(**row) for row in json.loads(file.read_bytes())["rows"]]


def succeeded(result: oc.Reproduction) -> oc.Reproduction:
    if result.failures:
        raise RuntimeError(result.failures[0])
    return result


def read_csv(file: Path) -> list[dict[str, str]]:
    if not file.exists():
        return []
    with file.open(newline="", encoding="utf-8") as lines:
        return list(csv.DictReader(lines))


def figure(row: Row | None) -> str | None:
    """Ours with half of its interval, to the digits that this leaves some meaning."""
    if row is None or row.ours is None:
        return None
    half = None if row.high is None else row.high - row.ours
    if half is None:
        digits = 2 if abs(row.ours) < 10 or abs(row.ours - row.published) < 1 else 1
    else:
        digits = 2 if half < 0.5 else 1 if half < 5 else 0
    text = signed(row.ours, digits).lstrip("+" if row.published > 0 else "")  # a rise where a cut is claimed
    return text if half is None else f"{text}&nbsp;±&nbsp;{half:.{digits}f}"


def headline_table(claims: list[Headline]) -> str:
    planned = {figure.claim for study in (VALIDATION, APART) for figure in read_study(study).figures}

    def line(claim: Headline) -> list[object]:
        row = claim.printed
        confirmed = figure(claim.openfast) or (MISSING if row.claim in planned else None)
        if claim.openfast_defaults:
            confirmed = f"{confirmed or ''} (ours: {figure(claim.openfast_defaults)})".strip()
        return [
            f"{row.metric}, `{row.study}`",
            claim.published,
            figure(row),
            figure(claim.defaults),
            confirmed,
            f"**{row.verdict.capitalize()}.** {claim.finding if row.ours is not None else ''}",
        ]

    return table(
        ["Claim and study", "Published", "As printed", "Ours", "On OpenFAST", "Verdict"], map(line, claims)
    )


def headline_count(claims: list[Headline]) -> str:
    verdicts = Counter(claim.printed.verdict for claim in claims)
    said = (
        f"Of the {len(claims)} headline claims, run as printed, we match {verdicts['matches']}, "
        f"beat {verdicts['beats'] or 'none'} and differ from {verdicts['differs']}"
    )
    return f"{said}, with {verdicts[MISSING]} {MISSING}" if verdicts[MISSING] else said


def pair_table(pairs: list[dict[str, str]], turbine: str) -> str:
    study = read_study(VALIDATION)
    found = {
        (r["wind"], r["controller"], r["metric"], r["plant"]): r for r in pairs if r["turbine"] == turbine
    }

    def changes(pair, metric: str) -> str:
        if (pair.wind, pair.controller, metric, PLANTS[0]) not in found:
            return MISSING if metric == pair.measure else ""
        rows = (found[pair.wind, pair.controller, metric, plant] for plant in PLANTS)
        texts = ("faulty" if row["cause"] else signed(float(row["change_percent"])) for row in rows)
        return "{}&nbsp;({})".format(*texts)

    lines = [
        [
            f"`{study.controllers[pair.controller].controller or pair.controller}`",
            f"`{pair.reference}`",
            study.winds[pair.wind]["speed"],
            TITLES[pair.measure],
            *(changes(pair, metric) for metric in (pair.measure, *BESIDE)),
        ]
        for pair in study.pairs
        if study.scenario_of(pair.wind).turbine == turbine
    ]
    headings = [
        "Controller",
        "Against",
        "Wind (m/s)",
        "Its own metric",
        "Its change",
        *map(TITLES.get, BESIDE),
    ]
    return table(headings, lines)


def run_count(cases: list[dict[str, str]]) -> str:
    statuses = Counter(case["status"] for case in cases if case["plant"] == "openfast")
    planned = len(Experiment(read_study(VALIDATION), "openfast", ROOT).all_runs())
    made = f"All {planned}" if statuses.total() == planned else f"So far, {statuses.total()} of the {planned}"
    return f"{made} runs on OpenFAST have been made, and {statuses['faulty'] or 'none'} of them had a fault"


def agreement_table(cases: list[dict[str, str]], pairs: list[dict[str, str]]) -> str:
    def gaps(rows, column: str, gap) -> list[tuple[float, str]]:
        sides = defaultdict(dict)
        for row in rows:
            sides[row["controller"], row["wind"], row.get("seed")][row["plant"]] = float(row[column])
        both = {key: side for key, side in sides.items() if side.keys() == set(PLANTS)}
        return sorted((abs(gap(*map(side.get, PLANTS))), key[0]) for key, side in both.items())

    def cells(found: list[tuple[float, str]]) -> list[str]:
        if not found:
            return [MISSING, ""]
        worst, name = found[-1]
        return [f"{median(gap for gap, _ in found):.1f}", f"{worst:.1f} (`{name.removeprefix('windpact-')}`)"]

    lines = []
    for metric, title in TITLES.items():
        levels = gaps(cases, metric, lambda theirs, ours: 100 * (ours / theirs - 1))
        changes = gaps([r for r in pairs if r["metric"] == metric], "change_percent", lambda a, b: a - b)
        lines.append([title, *cells(levels), *cells(changes)])
    headings = [
        "Metric",
        "Level, median (%)",
        "Level, worst (%)",
        "Change, median (points)",
        "Change, worst (points)",
    ]
    return table(headings, lines)


def other_count(rows: list[Row]) -> str:
    others = [row for row in rows if row.role == "figure"]
    made = [row for row in others if row.verdict != MISSING]
    rest = f" Another {len(others) - len(made)} are {MISSING}." if made != others else ""
    return count(made).replace("published figures", "other published figures") + rest


def study_table(rows: list[Row], studies: list[Study]) -> str:
    lines: list[list[object]] = []
    for study in studies:
        own = [row for row in rows if row.study == study.name]
        verdicts = Counter(row.verdict for row in own if row.role == "figure")
        if verdicts[MISSING]:
            lines.append([f"`{study.name}`", study.description, MISSING, *[None] * 4])
        elif verdicts:
            counts = *(verdicts[v] for v in VERDICTS), sum(row.role not in COUNTED for row in own)
            lines.append([f"`{study.name}`", study.description, study.plant, *counts])
    return table(["Study", "Subject", "Plant", "Match", "Beat", "Differ", "Not counted"], lines)
