"""What others rely on, one line for each: protobuf fields, routes, commands and flags."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from google.protobuf import descriptor_pb2
from harness import run, scratch

PROGRAMS = ("fwictl", "fwid", "fwi-worker")


def _enum_lines(scope: str, enums: Any) -> Iterator[str]:
    for enum in enums:
        for value in enum.value:
            yield f"{scope}.{enum.name}.{value.name} = {value.number}"


def _message_lines(scope: str, messages: Any) -> Iterator[str]:
    for message in messages:
        name = f"{scope}.{message.name}"
        for field in message.field:
            kind = field.type_name[1:] or field.Type.Name(field.type).removeprefix("TYPE_").lower()
            repeated = "repeated " if field.label == field.LABEL_REPEATED else ""
            yield f"{name}.{field.name} = {field.number}: {repeated}{kind}"
        yield from _enum_lines(name, message.enum_type)
        yield from _message_lines(name, message.nested_type)


def protobuf_lines(proto: Path) -> Iterator[str]:
    """Of the schemas below that folder."""
    compiled = scratch() / "schemas"
    run("protoc", "-I", proto, "-o", compiled, *sorted(proto.rglob("*.proto")))
    for file in descriptor_pb2.FileDescriptorSet.FromString(compiled.read_bytes()).file:
        yield from _enum_lines(file.package, file.enum_type)
        yield from _message_lines(file.package, file.message_type)
        for service in file.service:
            for method in service.method:
                route = f"/{file.package}.{service.name}/{method.name}"
                yield f"{route}({method.input_type[1:]}): {method.output_type[1:]}"


def command_lines(programs: Path, *command: str) -> Iterator[str]:
    """Of a command and all below it, as their help shows them."""
    name = " ".join(command)
    text = run(programs / command[0], *command[1:], "--help").stdout
    # Later versions of CLI11 use capitals for headings and indent long flags.
    text = re.sub(r"^ {10}--", "  --", re.sub(r", +--", ",--", text), flags=re.MULTILINE)
    found = re.findall(r"^(\w+):\n((?:  .*\n)+)", text, re.MULTILINE)
    sections = {heading.capitalize(): body for heading, body in found}

    def entries(section: str) -> list[str]:
        return re.findall(r"^  (\S+)", sections.get(section, ""), re.MULTILINE)

    yield name
    for place in range(len(entries("Positionals"))):
        yield f"{name} ARGUMENT{place + 1}"
    for flags in entries("Options"):
        yield from (f"{name} {flag}" for flag in flags.split(","))
    for subcommand in entries("Subcommands"):
        yield from command_lines(programs, *command, subcommand)


def describe(source: Path, programs: Path) -> list[str]:
    """Of a source tree and the folder of the programs that were built from it."""
    commands = [line for program in PROGRAMS for line in command_lines(programs, program)]
    return [*protobuf_lines(source / "proto"), *commands]
