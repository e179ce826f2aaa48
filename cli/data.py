"""`inferopt data`: download, generate or clear data."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from inferopt.cli import options
from inferopt.cli.errors import reports_mistakes
from inferopt.cli.printing import print_json, say
from inferopt.problems.support.errors import InputError

app = typer.Typer(help="Download, generate or clear data.")


@app.callback(invoke_without_command=True)
@reports_mistakes
def status(context: typer.Context, as_json: options.Json = False) -> None:
    if context.invoked_subcommand is not None:
        return
    from inferopt.problems.support import cache

    folders = {"generated": cache.generated_folder(), "downloads": cache.downloads_folder()}
    sizes = {name: cache.folder_bytes(folder) for name, folder in folders.items()}
    if as_json:
        print_json({"cache": str(cache.cache_folder()), "bytes": sizes})
        return
    for name, folder in folders.items():
        say(f"{name}: {sizes[name] / 1e6:,.1f} MB in {folder}")
    say("\n  inferopt data download    fetch the official Warcraft II maps (915 MB)")
    say("                            or, with problem=NAME, another problem's public data")
    say("  inferopt data generate    fill the cache before training")
    say("  inferopt data clear       delete generated data")


@app.command()
@reports_mistakes
def download(
    overrides: options.Overrides = None,
    to: Annotated[Path | None, typer.Option(help="Where to unpack; the cache by default.")] = None,
    url: Annotated[
        str | None, typer.Option(help="A mirror of the archive, or a file: URL.")
    ] = None,
    md5: Annotated[str | None, typer.Option(help="The checksum of another archive.")] = None,
    as_json: options.Json = False,
    config_dir: options.ConfigDir = None,
) -> None:
    """Fetch a problem's official dataset, check it and unpack it."""
    from inferopt.learning.options.build import build
    from inferopt.problems.support.cache import downloads_folder
    from inferopt.problems.support.download import fetch
    from inferopt.runner.configuration.config import resolve

    config = resolve(overrides or [], config_dir)
    name, archive = config["choices"]["problem"], build("problem", config["problem"]).archive
    if archive is None:
        raise InputError(f"problem={name} has no dataset to download")
    archive = replace(archive, url=url or archive.url, md5=md5 or archive.md5)
    folder = fetch(archive, to or downloads_folder())
    if as_json:
        print_json(
            {"path": str(folder)} | ({"licence": archive.licence} if archive.licence else {})
        )
    else:
        say(f'Train on it with:\n  inferopt train problem={name} "problem.data.path={folder}"')


@app.command()
@reports_mistakes
def generate(
    overrides: options.Overrides = None,
    as_json: options.Json = False,
    config_dir: options.ConfigDir = None,
) -> None:
    """Make and cache the instances and labels that `train` would use with these overrides."""
    from inferopt.learning.data import describe_data, load_data
    from inferopt.learning.options.build import build
    from inferopt.runner.configuration.config import resolve

    problem = build("problem", resolve(overrides or [], config_dir)["problem"])
    data = load_data(problem)
    if as_json:
        print_json(describe_data(problem, data))
    else:
        sizes = ", ".join(f"{len(samples)} {split}" for split, samples in data.items())
        say(f"Ready: {problem.source().description} ({sizes})")


@app.command()
@reports_mistakes
def clear(
    downloads: Annotated[bool, typer.Option("--downloads", help="Delete downloads too.")] = False,
    as_json: options.Json = False,
) -> None:
    """Delete generated data, which is made again when it is needed."""
    from inferopt.problems.support import cache

    freed = cache.clear(cache.generated_folder())
    freed += cache.clear(cache.downloads_folder()) if downloads else 0
    if as_json:
        print_json({"freed_bytes": freed})
    else:
        say(f"Freed {freed / 1e6:,.1f} MB in {cache.cache_folder()}")
