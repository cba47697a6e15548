"""petsccav benchmark."""

import json

from petsccav import parallel
from petsccav.cli.options import Options
from petsccav.driver.provenance import versions
from petsccav.files.atomic import write_text
from petsccav.studies.benchmark import suite


def run(options: Options) -> bool:
    """A missed target is a finding. Only a wrong or failed computation is a failure."""
    usual = [name for name, measure in suite.MEASURES.items() if measure.by_default]
    names = (options.text("measure") or ",".join(usual)).split(",")
    names = list(dict.fromkeys(suite.SUCCESSORS.get(name, name) for name in names))
    for name in names:
        if name not in suite.MEASURES:
            raise options.error(
                "measure", f"must be among {', '.join(suite.MEASURES)}, not {name!r}"
            )
    output, picture = options.output_path("output"), options.output_path("plot")
    return parallel.on_first_rank(options.comm, lambda: _measure(names, output, picture), idle=True)


def _measure(names: list[str], output: str | None, picture: str | None) -> bool:
    results = {}
    for name in names:
        results[name] = suite.measure(name)
        print(suite.table_line(name, results[name]), flush=True)
    if picture is not None:
        curves = results["error_against_time"] = suite.launch("error_against_time", 1)
        if "failed" in curves:
            print(f"no picture: {curves['failed']}")
        else:
            suite.draw(curves, picture)
    if output is not None:
        record = {"format_version": 1, "hardware": suite.hardware(), "versions": versions()}
        write_text(output, json.dumps(record | {"measures": results}, indent=2) + "\n")
    return not any("failed" in figures for figures in results.values())
