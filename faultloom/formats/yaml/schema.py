"""What the schemas of all kinds share. They describe the file; the metamodels stay plain dataclasses."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema, model_validator
from pydantic_core import PydanticCustomError

# A number, or an expression for one. It arrives as text, and `Document` evaluates it.
Number = Annotated[str, WithJsonSchema({"type": ["number", "string"]})]
Names = Annotated[list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]
Keyword = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)


class Entry(BaseModel):
    """A mapping with fixed keys, in any letter case. An unknown key is a fault."""

    model_config = ConfigDict(extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _lower_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        lowered = {key.lower(): value for key, value in data.items()}
        if len(lowered) < len(data):
            raise PydanticCustomError("repeated_key", "a key is given twice, in different letter case")
        return lowered


class Header(Entry):
    kind: str
    version: int = 1
    name: str | None = None
    parameters: dict[str, Number | None] = Field(default={}, description="Named constants, which --set overrides.")
    studies: dict[str, Any] = Field(default={}, description="Parameter studies, which `faultloom study` runs.")

    @model_validator(mode="before")
    @classmethod
    def _skip_empty_sections(cls, data: Any) -> Any:
        return {key: value for key, value in data.items() if value is not None} if isinstance(data, dict) else data
