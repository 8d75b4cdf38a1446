"""Turns JSON schemas into entries. The settings, and most of the REST API, are described by such schemas."""

from typing import Any

from authd.settings import Settings
from tools.surface.entries import EACH, Facts, Place, Surface, stated

Schema = dict[str, Any]

# Pydantic leaves a bound under its own name, such as `ge`, where a validator stands before it.
_BOUNDS = {
    "minimum": "minimum",
    "ge": "minimum",
    "exclusiveMinimum": "above",
    "gt": "above",
    "maximum": "maximum",
    "le": "maximum",
    "exclusiveMaximum": "below",
    "lt": "below",
    "minLength": "shortest",
    "minItems": "shortest",
    "maxLength": "longest",
    "maxItems": "longest",
    "pattern": "pattern",
}


def read_settings() -> Surface:
    """Return an entry for each table and key of the settings file."""
    schema = Settings.model_json_schema()
    return SchemaReader(schema, is_input=True).entries(("settings",), schema)


class SchemaReader:
    """Reads the schemas of one document. `is_input` says whether a user gives the values or gets them."""

    def __init__(self, document: Schema, *, is_input: bool) -> None:
        self._document = document
        self._is_input = is_input

    def entries(self, place: Place, schema: Schema, is_required: bool = False) -> Surface:
        """Return an entry for the value at `place`, and one for everything inside it."""
        schema = self._resolved(schema)
        forms = [self._resolved(form) for form in schema.get("anyOf", [schema])]
        facts = self._input_facts(schema, forms) if self._is_input else self._output_facts(forms)
        facts |= stated(required=is_required) if self._is_input else stated(always=is_required)
        surface = {place: facts | stated(about=schema.get("description"))}
        for form in forms:
            surface |= self._inside(place, form)
        return surface

    def _inside(self, place: Place, form: Schema) -> Surface:
        surface: Surface = {}
        for name, field in form.get("properties", {}).items():
            surface |= self.entries((*place, name), field, name in form.get("required", ()))
        for tag, reference in form.get("discriminator", {}).get("mapping", {}).items():
            surface |= self.entries((*place, tag), {"$ref": reference})
        for item in (form.get("items"), form.get("additionalProperties")):
            if isinstance(item, dict):
                surface |= self.entries((*place, EACH), item)
        for key_pattern, item in form.get("patternProperties", {}).items():
            surface |= self.entries((*place, EACH), item)
            surface[*place, EACH]["pattern"] = key_pattern
        return surface

    def _input_facts(self, schema: Schema, forms: list[Schema]) -> Facts:
        facts = stated(accepts=_types(forms), choices=_named_values(forms))
        for form in (schema, *forms):
            facts |= {fact: form[keyword] for keyword, fact in _BOUNDS.items() if keyword in form}
        # The default of a whole table grows with each new key, and every key has an entry of its own.
        if "default" in schema and not isinstance(schema["default"], dict):
            facts["default"] = schema["default"]
        return facts

    def _output_facts(self, forms: list[Schema]) -> Facts:
        return stated(gives=_types(forms), values=_named_values(forms))

    def _resolved(self, schema: Schema) -> Schema:
        """Return the schema with its `$ref` replaced by the part of the document that it points to."""
        if "$ref" not in schema:
            return schema
        target = self._document
        for step in schema["$ref"].removeprefix("#/").split("/"):
            target = target[step]
        return target | {keyword: value for keyword, value in schema.items() if keyword != "$ref"}


def _types(forms: list[Schema]) -> list[str]:
    """Return the names of the types. A format, such as `date-time` or `path`, counts as a type."""
    return sorted({form.get("format") or form["type"] for form in forms if "type" in form})


def _named_values(forms: list[Schema]) -> list[Any]:
    constants = [form["const"] for form in forms if "const" in form]
    return constants + [value for form in forms for value in form.get("enum", ())]
