"""What the commands and the API say that they take, and the instructions' names in Python."""

import json
from typing import Literal, get_args, get_origin

from rulebook import instructions, upkeep
from rulebook.messages import Instruction

from .description import REQUIRED


def describe_instructions(description):
    for module in (instructions, upkeep):
        for name, model in vars(module).items():
            if model in get_args(get_args(Instruction)[0]):
                description.state(module.__name__, name, model.model_fields["kind"].default)


def describe_commands(description, command, name="backstop"):
    for word, child in getattr(command, "commands", {}).items():
        describe_commands(description, child, f"{name} {word}")
    subject, needed = f"usage: {name}", []
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    for parameter in command.params:
        # A caller knows an argument only by its position, so its name is free to change.
        position = parameter in arguments and f"argument {arguments.index(parameter) + 1}"
        for place in [position] if position else [*parameter.opts, *parameter.secondary_opts]:
            description.state(subject, place, *_of_parameter(parameter, place))
        needed += [position or parameter.opts[0]] if parameter.required else []
    description.state(subject, REQUIRED, *needed)


def _of_parameter(parameter, place):
    if getattr(parameter, "is_flag", False):
        yield f"sets {place not in parameter.secondary_opts}"
    else:
        yield from _values(parameter.type_descriptor.annotation)
    if parameter.multiple or parameter.nargs == -1:
        yield "may be repeated"
    if parameter.default is not None:
        yield f"defaults to {parameter.default}"
    if parameter.envvar:
        yield f"reads {parameter.envvar}"


def _values(annotation):
    if get_origin(annotation) is Literal:
        yield from (f"takes '{choice}'" for choice in get_args(annotation))
    elif get_args(annotation):
        yield from (fact for part in get_args(annotation) if part is not type(None) for fact in _values(part))
    else:
        yield f"takes {annotation.__name__}"


def describe_requests(description, openapi):
    """Parameters and bodies. What a route answers is observed, since its schema says nothing of `facts` or `detail`."""
    for path, methods in openapi["paths"].items():
        for method, operation in methods.items():
            subject = f"usage: {method.upper()} {path}"
            given = {f"{each['in']} {each['name']}": each for each in operation.get("parameters", ())}
            description.state(subject, REQUIRED, *(place for place, each in given.items() if each.get("required")))
            description.state(subject, "statuses", *operation["responses"])
            bodies = operation.get("requestBody", {}).get("content", {})
            for place, each in (given | bodies).items():
                for inner, facts in _of_schema(each["schema"], place, openapi["components"]["schemas"]):
                    description.state(subject, inner, *facts)


def _of_schema(schema, place, named):
    if "$ref" in schema:
        yield from _of_schema(named[schema["$ref"].rpartition("/")[2]], place, named)
    if "discriminator" in schema:
        for kind, reference in schema["discriminator"]["mapping"].items():
            yield from _of_schema({"$ref": reference}, f"{place}({kind})", named)
        return
    for alternative in schema.get("anyOf", ()):
        yield from _of_schema(alternative, place, named)
    choices = schema.get("enum") or ([schema["const"]] if "const" in schema else ())
    yield place, [f"takes '{choice}'" for choice in choices] or [f"takes {schema['type']}"] if "type" in schema else []
    if isinstance(schema.get("default"), str | int):
        yield place, [f"defaults to {json.dumps(schema['default'])}"]
    if "properties" in schema:
        yield f"{place} {REQUIRED}", schema.get("required", ())
    for name, field in schema.get("properties", {}).items():
        yield from _of_schema(field, f"{place}.{name}", named)
    for item in [*schema.get("prefixItems", ()), schema.get("items")]:
        yield from _of_schema(item, f"{place}[]", named) if item else ()
    if isinstance(values := schema.get("additionalProperties"), dict):
        yield from _of_schema(values, f"{place}.*", named)
