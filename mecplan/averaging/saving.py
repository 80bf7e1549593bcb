"""A posterior in one file, with what later questions need of its table. See docs/saved-fit.md."""

import os
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import astuple
from math import prod
from typing import Any

import numpy as np

from mecplan import __version__
from mecplan.averaging.chains import Draw
from mecplan.averaging.components import Component, Shape, shape_of
from mecplan.averaging.draws import DrawnClass, Draws
from mecplan.averaging.evidence import SavedEvidence
from mecplan.averaging.fitted import Fitted
from mecplan.averaging.loadings import Factors
from mecplan.averaging.observed import Observed
from mecplan.averaging.results import Posterior
from mecplan.averaging.settings import Averaging
from mecplan.base.archive import Arrays, read_archive, write_archive
from mecplan.base.errors import InputError
from mecplan.base.wording import name, printable
from mecplan.graphs.prior import Prior
from mecplan.responses.check import Calibration
from mecplan.responses.saving import measured_contents, measured_from
from mecplan.tables.labels.reader import LabelReader
from mecplan.tables.table import Table

FORMAT_VERSION = 1


def write_posterior(posterior: Posterior, path: str | os.PathLike[str]) -> None:
    """See `Posterior.save`."""
    fitted, evidence, settings = posterior._fitted, posterior._evidence, posterior._settings
    draws, controls, noise = fitted.draws, evidence.controls, settings.noise
    shapes: dict[Shape, int] = {}

    def components(own: Sequence[Component]) -> list[Any]:
        return [[shapes.setdefault(shape, len(shapes)), nodes] for nodes, shape in own]

    record: dict[str, Any] = {
        "format": "mecplan fit",
        "format_version": FORMAT_VERSION,
        "mecplan_version": __version__,
        "settings": {
            "seed": posterior._seed,
            "draws": settings.draws and int(settings.draws),
            "hidden": settings.hidden,
            "noise": _plain(list(noise.items())) if isinstance(noise, dict) else noise,
            "prior": _plain(astuple(posterior._prior)),
        },
        "fingerprint": posterior._fitted_to[0].hex(),
        "description": evidence.description,
        "variables": _plain(posterior._columns),
        "nodes": _plain(posterior._labels),
        "perturbed": _plain(posterior.perturbed),
        "unmoved": _plain(posterior._unmoved),
        "logged": _plain([label for label in posterior._labels if label in evidence.logged]),
        "labels": evidence.reader.to_dict(),
        "samples": controls.n,
        "converged": bool(posterior.converged),
        "disagreement": posterior.disagreement,
        "notes": posterior.notes,
        "factors_follow": posterior._factors.follows,
        "chains": draws.chains,
        "best": [float(posterior._best.score), components(posterior._best.components)],
        "classes": [
            [
                components(one.components),
                float(one.score),
                one.probability,
                bool(one.counted),
                one.visits,
            ]
            for one in draws.classes
        ],
        "shapes": [[shape.links, shape.asked] for shape in shapes],
        "responses": None,
        "reliable": None,
    }
    arrays: dict[str, Any] = {
        "arrows": draws.arrows,
        "starts": draws.starts,
        "expected": fitted.expected,
        "drawn": fitted.drawn,
        "scale": fitted.scale,
        "factors": fitted.factors,
        "best": posterior._best.arrows,
        "loadings": posterior._factors.loadings,
        "explained": posterior._factors.explained,
    }
    if controls.values is None:
        arrays["covariance"] = controls.covariance(range(draws.width))
    else:
        arrays["covariance_root"] = controls.values[: controls.rows // 2]
    if posterior._observed:
        arrays["observed"] = np.array(posterior._observed)
    if measured := evidence.measured:
        own, more = measured_contents(measured)
        record["responses"] = {"variables": _plain(measured.variables), **own}
        arrays |= more
        if calibration := evidence.calibration:
            arrays["excess"], record["reliable"] = calibration.excess, bool(calibration.reliable)
    write_archive(path, record, arrays)


def read_posterior(path: str | os.PathLike[str]) -> Posterior:
    """Read a fit that `Posterior.save` or `mecplan fit` wrote.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    Posterior
        `predict` and `plan` take it as it is; `joint_ida` and `rank_causes` with None as the data.

    Raises
    ------
    InputError
        If the file was cut or altered, is too large, or comes from a newer version.

    Examples
    --------
    >>> import mecplan, tempfile
    >>> fit = mecplan.posterior(mecplan.datasets.sachs(), draws=100)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(f"{folder}/sachs.mecplan")
    ...     read_posterior(f"{folder}/sachs.mecplan").graph == fit.graph
    True
    """
    record, arrays = read_archive(path, FORMAT_VERSION)
    try:
        return _posterior(record, arrays)
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError):
        raise InputError(
            f"The parts of {printable(path)} do not fit together. Make it again with mecplan fit."
        ) from None


def _posterior(record: dict[str, Any], arrays: Arrays) -> Posterior:
    labels, settings = _labels(record["nodes"]), record["settings"]
    width, noise = len(labels), settings["noise"]
    shapes = [shape_of(*_labels(shape)) for shape in record["shapes"]]

    def components(own: list[Any]) -> tuple[Component, ...]:
        _require(
            all(
                len(nodes) == len(shapes[at].nodes) and 0 <= min(nodes) <= max(nodes) < width
                for at, nodes in own
            )
        )
        return tuple(Component(tuple(nodes), shapes[at]) for at, nodes in own)

    classes = []
    for own, *rest in record["classes"]:
        found = components(own)
        classes.append(DrawnClass(found, prod(shape.size for _, shape in found), *rest))
    arrows, best = (_arrows(arrays[key], width) for key in ("arrows", "best"))
    draws = Draws(width, int(record["chains"]), arrows, arrays["starts"].astype(np.int64), classes)
    # The compiled sums over paths check no index, so all are checked here.
    _require(
        draws.starts[0] == 0
        and draws.starts[-1] == len(arrows)
        and np.diff(draws.starts).min() >= 0
    )
    _require(sorted(visit for one in classes for visit in one.visits) == list(range(len(draws))))
    _require(not len(draws) % draws.chains and set(_labels(record["variables"])) == set(labels))
    expected, drawn = (
        arrays[key].astype(np.float32).reshape(len(arrows)) for key in ("expected", "drawn")
    )
    seen = arrays["observed"].reshape(width, 4).tolist() if "observed" in arrays else None
    follows = tuple(map(str, record["factors_follow"]))
    return Posterior(
        converged=bool(record["converged"]),
        disagreement=float(record["disagreement"]),
        notes=tuple(map(str, record["notes"])),
        perturbed=_labels(record["perturbed"]),
        _unmoved=_labels(record["unmoved"]),
        _columns=_labels(record["variables"]),
        _labels=labels,
        _prior=Prior(*_labels(settings["prior"])),
        _best=Draw(best, record["best"][0], b"", components(record["best"][1])),
        _fitted=Fitted(
            draws,
            expected,
            drawn,
            arrays["scale"].reshape(width),
            arrays["factors"].reshape(len(draws)),
        ),
        _factors=Factors(
            arrays["loadings"].reshape(width, len(follows)), arrays["explained"], follows
        ),
        _fitted_to=(bytes.fromhex(record["fingerprint"]), int(settings["seed"])),
        _settings=Averaging(
            settings["draws"],
            hidden=settings["hidden"],
            noise=dict(_labels(noise)) if isinstance(noise, list) else noise,
        ),
        _observed=None if seen is None else tuple(Observed(*row) for row in seen),
        _pooled=None,
        _saved=_evidence(record, arrays, labels),
    )


def _evidence(
    record: dict[str, Any], arrays: Arrays, labels: tuple[Hashable, ...]
) -> SavedEvidence:
    count, width = int(record["samples"]), len(labels)
    if "covariance" in arrays:
        controls = Table(labels, count, moments=arrays["covariance"].reshape(width, width))
    else:
        root = arrays["covariance_root"].reshape(-1, width)
        controls = Table(labels, count, np.vstack([root, -root]))
    measured = calibration = None
    if own := record["responses"]:
        measured = measured_from(_labels(own["variables"]), own, arrays)
        _require(set(labels).issubset(measured.variables))
        if "excess" in arrays:
            calibration = Calibration(
                arrays["excess"].reshape(len(measured.sd)), bool(record["reliable"])
            )
    return SavedEvidence(
        controls,
        measured,
        LabelReader.from_dict(record["labels"]),
        frozenset(_labels(record["logged"])),
        tuple(map(str, record["description"])),
        calibration,
    )


def _arrows(arrows: Any, width: int) -> Any:
    _require(arrows.shape[1:] == (2,) and ((arrows >= 0) & (arrows < width)).all())
    return arrows.astype(np.int16)


def _require(sound: Any) -> None:
    if not sound:
        raise ValueError


def _plain(labels: Iterable[Any]) -> list[Any]:
    """Labels, and nested sequences of them, as JSON has them."""
    found = [label.item() if isinstance(label, np.generic) else label for label in labels]
    for label in found:
        if not isinstance(label, str | int | float | tuple | list):
            raise InputError(
                f"The name {name(label)} is a {type(label).__name__}, which cannot be saved. Name "
                "the variables by text, numbers or tuples of those."
            )
    return [_plain(label) if isinstance(label, tuple | list) else label for label in found]


def _labels(plain: list[Any]) -> tuple[Any, ...]:
    return tuple(_labels(label) if isinstance(label, list) else label for label in plain)
