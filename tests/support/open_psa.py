"""Short ways to write Open-PSA text."""

from faultloom import Settings, loads, solve

TIME = "<system-mission-time/>"


def tag(element, *content, **attributes):
    written = "".join(f' {name.replace("_", "-")}="{value}"' for name, value in attributes.items())
    parts = "".join(part if isinstance(part, str) else f'<float value="{part!r}"/>' for part in content)
    return f"<{element}{written}>{parts}</{element}>"


def refs(names, kind="event"):
    return "".join(tag(kind, name=name) for name in names)


def define(kind, name, *content, **attributes):
    return tag(f"define-{kind}", *content, name=name, **attributes)


def model(*definitions):
    return tag("opsa-mef", define("fault-tree", "plant", *(f"\n{each}" for each in definitions)))


def one_event(expression, *others):
    return model(define("gate", "top", refs("e")), define("basic-event", "e", expression), *others)


def value(text, measure="probability", time=(), settings=None, **reading):
    return solve(loads(text, **reading), measure, time, settings=settings or Settings())[0].min
