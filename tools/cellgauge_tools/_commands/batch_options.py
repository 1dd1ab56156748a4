"""The options of every command that takes many logs."""

import argparse


def add_batch_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("many logs").add_mutually_exclusive_group().add_argument
    add("--jobs", type=count, metavar="N", help="how many logs to work on at once (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster whose scheduler has this address")


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 1 or more")
    return int(text)
