"""`sunwarden curve`: what is wrong with a string, from a tracer's file."""

import json
from dataclasses import replace
from pathlib import Path

import click

from sunwarden.assets.datasheets import Datasheet
from sunwarden.assets.library import library_module
from sunwarden.curves.files.reader import CurveOptions, read_curves
from sunwarden.curves.files.traces import Trace
from sunwarden.curves.metadata import CurveMetadata, setup_of
from sunwarden.curves.results import CurveResult
from sunwarden.errors import InputError
from sunwarden.utils.toml_files import read_toml
from sunwarden.utils.validation import validated
from sunwarden_api.cli.curve_summary import print_curves
from sunwarden_api.cli.options import file_form_options, from_options
from sunwarden_kernels.curves.modules import DiodeModel, ModuleType, UnfitModelError
from sunwarden_kernels.curves.reference import Setup

FILE = click.Path(path_type=Path)


@click.command()
@click.argument("file", type=FILE)
@click.option("--module", metavar="NAME", help="A module of the CEC library.")
@click.option("--datasheet", type=FILE, help="Or a TOML file of its datasheet values.")
@click.option("--modules", type=int, metavar="N", help="How many are in series.")
@click.option("--strings", type=int, metavar="N", help="How many strings are in parallel.")
@click.option("--irradiance", type=float, metavar="G", help="In the modules' plane, in W/m².")
@click.option("--temperature", type=float, metavar="C", help="Of the cells, in °C.")
@click.option("--age", type=click.FloatRange(0, 60), help="In years, to judge the warranty.")
@click.option(
    "--warranty-rate", type=click.FloatRange(-20, 0), default=Setup.warranty_rate, help="% a year."
)
@click.option(
    "--model",
    type=click.Choice([model.value for model in DiodeModel]),
    default=DiodeModel.STANDARD.value,
    help="The circuit of the healthy curve.",
)
@click.option("--only", multiple=True, help="A curve's number, or part of its label or time.")
@click.option("--plot", type=FILE, help="Draw measured and expected curves: PNG, SVG or PDF.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@click.option("--voltage", help="The column of voltages, if it is not found.")
@click.option("--current", help="The column of currents, if it is not found.")
@file_form_options
def curve(
    file: Path,
    datasheet: Path | None,
    age: float | None,
    warranty_rate: float,
    model: str,
    only: tuple[str, ...],
    plot: Path | None,
    as_json: bool,
    **options: object,
) -> None:
    """Diagnose the I-V curves in FILE. The options win over what FILE says."""
    metadata, form = from_options(CurveMetadata, options), from_options(CurveOptions, options)
    base = Setup(_module(metadata.module, datasheet), age=age, warranty_rate=warranty_rate)
    curves = []
    for number, trace in _chosen(read_curves(file, form), only):
        setup, notes = setup_of(metadata.over(trace.conditions), base, library_module)
        setup = replace(setup, module=setup.module and _modelled(setup.module, DiodeModel(model)))
        curves.append((number, trace, CurveResult.of(trace, setup, notes)))
    if plot:
        # matplotlib is slow to import.
        from sunwarden.curves.plots import save_plot

        save_plot(plot, [(trace.title(number), trace, result) for number, trace, result in curves])
    if as_json:
        click.echo(json.dumps({"curves": [_document(*curve) for curve in curves]}, indent=2))
    else:
        print_curves(curves)


def _module(name: str | None, datasheet: Path | None) -> ModuleType | None:
    if name and datasheet:
        raise InputError("Give --module or --datasheet, not both.")
    if datasheet:
        values = {"name": datasheet.stem} | read_toml(datasheet, "a datasheet")
        return validated(Datasheet, values, str(datasheet)).module_type()
    return library_module(name) if name else None


def _modelled(module: ModuleType, model: DiodeModel) -> ModuleType:
    if model is module.model:
        return module
    try:
        (module := replace(module, model=model)).healthy(1000, 25)
    except UnfitModelError as error:
        raise InputError(f"{error} Choose another --model.") from None
    return module


def _chosen(traces: list[Trace], only: tuple[str, ...]) -> list[tuple[int, Trace]]:
    def is_wanted(number: int, trace: Trace, text: str) -> bool:
        if text.isdecimal():
            return text == str(number)
        return text.casefold() in f"{trace.conditions.label} {trace.conditions.stamp}".casefold()

    numbered = list(enumerate(traces, 1))
    for text in only:
        if not any(is_wanted(*curve, text) for curve in numbered):
            raise InputError(f"--only: none of the file's {len(traces):,} curves is {text!r}.")
    return [c for c in numbered if not only or any(is_wanted(*c, text) for text in only)]


def _document(number: int, trace: Trace, result: CurveResult) -> dict[str, object]:
    moments = trace.conditions.moments()
    return {
        "number": number,
        "label": trace.conditions.label or None,
        "time": moments[0].isoformat() if len(moments) == 1 else None,
        "points": len(trace.voltage),
        **result.model_dump(mode="json", exclude={"expected_circuit", "translation"}),
    }
