"""What a route is given: the site, and the fields of a form."""

from typing import Annotated

from fastapi import Depends, Request
from starlette.datastructures import FormData, UploadFile

from rollplan.errors import InputError
from rollplan.sheets.problems import ScenarioError, quoted
from rollplan.web.guards import checked_form
from rollplan.web.jobs.uploads import Given
from rollplan.web.site import Site

LARGEST_SEED = 10**15


async def _site(request: Request) -> Site:
    return request.app.state.site


TheSite = Annotated[Site, Depends(_site)]
Form = Annotated[FormData, Depends(checked_form)]


def text(form: FormData, name: str) -> str:
    value = form.get(name)
    return value.strip() if isinstance(value, str) else ""


def whole(form: FormData, name: str, least: int, most: int) -> int | None:
    """None for an empty field."""
    if not (typed := text(form, name)):
        return None
    if len(typed) > 20 or not typed.isdecimal() or not least <= int(typed) <= most:
        label = name.replace("_", " ").capitalize()
        raise InputError(
            f"{label}: give a whole number from {least} to {most:,}, not {quoted(typed)}."
        )
    return int(typed)


def given_file(form: FormData) -> Given | None:
    file = form.get("file")
    if isinstance(file, UploadFile) and file.filename:
        return Given(file.filename, file.file.read())
    return None


def as_typed(form: FormData) -> dict[str, str]:
    """To fill the form again. A file cannot be filled in, and no example may take its place."""
    file = form.get("file")
    had_file = isinstance(file, UploadFile) and file.filename
    return {name: text(form, name) for name in form} | ({"example": ""} if had_file else {})


def given_scenario(form: FormData) -> Given:
    """The file, if one was chosen, and otherwise the example."""
    if file := given_file(form):
        return file
    if not text(form, "example"):
        raise InputError("Choose an example, or a file to upload.")
    return Given(text(form, "example"))


def errors_of(error: InputError) -> list[str]:
    return list(map(str, error.problems)) if isinstance(error, ScenarioError) else [str(error)]
