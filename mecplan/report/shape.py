"""The fields that the page reads, as pydantic models. Any other field is ignored."""

import re
from typing import Annotated, Any, Literal, Self, TypeAlias, TypeVar

from pydantic import AfterValidator, BaseModel, Field, ValidationError, model_validator
from pydantic_core.core_schema import ValidationInfo

from mecplan.base.errors import InputError
from mecplan.base.wording import printable
from mecplan.report.record import Fields, Record, label

T = TypeVar("T")


def _known(value: Any, info: ValidationInfo) -> Any:
    if info.context and label(value) not in info.context.variables:
        raise ValueError("is not a variable of the graph")
    return value


def _complete(values: dict[str, T], info: ValidationInfo) -> dict[str, T]:
    for target in info.context.targets if info.context else ():
        if target not in values:
            raise ValueError(f"lacks {printable(target)}")
    return values


Number: TypeAlias = Annotated[float, Field(strict=True, ge=-1e300, le=1e300, allow_inf_nan=False)]
Chance: TypeAlias = Annotated[float, Field(strict=True, ge=0, le=1 + 1e-6)]
Count: TypeAlias = Annotated[int, Field(strict=True, ge=0)]
Digits: TypeAlias = Annotated[str, Field(pattern="^[0-9]+$")]
Variable: TypeAlias = Annotated[Any, AfterValidator(_known)]
ByTarget: TypeAlias = Annotated[dict[str, T], AfterValidator(_complete)]
Interval: TypeAlias = tuple[Number, Number]


class _Graph(BaseModel):
    nodes: list[Any] = Field(min_length=1)
    directed: list[tuple[Variable, Variable]]
    undirected: list[tuple[Variable, Variable]]


class _Settings(BaseModel):
    outcome: Any = None
    targets: list[Any] | None = None
    exclude: list[Any] | None = None
    candidates: list[Any] | None = None
    budget: Number | None = None
    levels: dict[str, Any] | None = None
    prior: dict[str, Any] | None = None
    costs: dict[str, Any] | None = None


class _Summary(BaseModel):
    mean: Number | None
    low: Number | None
    high: Number | None
    mean_error: Number | None
    interval: tuple[Number | None, Number | None] | None
    probability: Chance | None = None
    r_hat: Number | None = None


class _Alone(BaseModel):
    effect: _Summary
    prediction: _Summary | None = None


class _Hypothesis(BaseModel):
    weight: Chance
    parents: ByTarget[list[Any]]
    effects: ByTarget[Number | None]
    stderr: ByTarget[Number | None]


class _Effects(BaseModel):
    targets: list[Any] = Field(min_length=1)
    exact: bool
    notes: list[str]
    mean: ByTarget[Number | None]
    low: ByTarget[Number | None]
    high: ByTarget[Number | None]
    dag_sd: ByTarget[Number | None]
    noise_sd: ByTarget[Number | None]
    mean_error: ByTarget[Number | None]
    interval: ByTarget[tuple[Number | None, Number | None] | None]
    hypotheses: list[_Hypothesis]
    probability: dict[str, Chance | None] | None = None
    sd: dict[str, Number | None] | None = None
    levels: dict[str, Number | None] | None = None
    r_hat: dict[str, Number | None] | None = None
    ess: dict[str, Number | None] | None = None
    basis: dict[str, Literal["measured", "graph"] | None] | None = None
    prediction: _Summary | None = None
    alone: dict[str, _Alone] | None = None


class _Ranked(BaseModel):
    variable: Variable
    effect: Number | None
    low: Number | None
    high: Number | None
    mean_error: Number | None
    lower: Number | None = None
    upper: Number | None = None
    probability: Chance | None = None
    correlation: Number | None = None
    sd: Number | None = None
    r_hat: Number | None = None
    basis: Literal["measured", "graph"] | None = None


class _Class(BaseModel):
    size: Digits
    probability: Chance


class _Edge(BaseModel):
    source: Variable
    target: Variable
    probability: Chance


class _Loading(BaseModel):
    name: Any
    loading: Number


class _Factor(BaseModel):
    explained: Chance
    genes: list[_Loading]
    follows: Any = None


class _Factors(BaseModel):
    explained: Chance
    factors: list[_Factor]


class _Posterior(BaseModel):
    graph: _Graph
    converged: bool
    chains: Count
    draws: Count
    class_count: Count
    classes: list[_Class]
    edges: list[_Edge]
    disagreement: Number | None = None
    notes: list[str] | None = None
    factors: _Factors | None = None


class _Step(BaseModel):
    target: Any
    ties: list[Any]
    cost: Number
    gain: Number
    total: Number
    stderr: Number


class _Plan(BaseModel):
    value: Number
    upper_bound: Number
    ceiling: Number
    steps: list[_Step]
    objective: str
    exact: bool
    notes: list[str]
    reasons: list[str] | None = None
    done: list[Any] | None = None


class _Study(BaseModel):
    description: str | list[str] | None = None
    rows: Count | None = None
    variables: Count | None = None
    experiments: Count | None = None
    perturbed: list[Any] | None = None


class _Tested(BaseModel):
    errors: dict[str, Number | None]
    verdict: str
    passed: bool
    coverage: Chance | None = None


class _Point(BaseModel):
    kind: Literal["single", "pair"]
    predicted: Number
    measured: Number


class _LeftOut(BaseModel, extra="allow"):
    __pydantic_extra__: dict[str, Number | None]
    target: Any


class _Check(_Tested):
    targets: list[_LeftOut]
    graph_alone: Number | None = None
    worse: Count | None = None
    pairs: _Tested | None = None
    points: list[_Point] | None = None


class _Interaction(BaseModel):
    found: bool
    genes: list[Any] | Count | None = None
    scale: Number | None = None


class _Responses(BaseModel):
    mean: dict[str, dict[str, Number]]
    lower: dict[str, dict[str, Number]]
    upper: dict[str, dict[str, Number]]
    basis: dict[str, Literal["measured", "singles", "graph"]]
    plain: dict[str, dict[str, Number | None]] | None = None
    count: Count | None = None
    rows: dict[str, Count | None] | None = None
    sd: dict[str, Number | None] | None = None
    targets: dict[str, list[Any]] | None = None
    interactions: dict[str, _Interaction] | None = None
    asked: list[str] | None = None
    notes: list[str] | None = None

    @model_validator(mode="after")
    def _rectangular(self) -> Self:
        tables = self.mean, self.lower, self.upper
        if any(table.keys() != self.basis.keys() for table in tables):
            raise ValueError("has tables whose perturbations differ")
        if len({frozenset(row) for table in tables for row in table.values()}) > 1:
            raise ValueError("has rows whose variables differ")
        return self


class _Repair(BaseModel):
    a: Any
    b: Any
    before: str
    after: str


class _Outcome(BaseModel):
    sd: Number | None = None
    min: Number | None = None
    max: Number | None = None


class _Result(BaseModel):
    settings: _Settings
    samples: Count
    graph: _Graph | None
    class_size: Digits | None
    repairs: list[_Repair] | None
    warnings: list[str]
    notes: list[str] | None = None
    source: str | None = None
    command: str | None = None
    outcome: _Outcome | None = None
    effects: _Effects | None = None
    one_class: _Effects | None = None
    ranking: list[_Ranked] | None = None
    posterior: _Posterior | None = None
    plan: _Plan | None = None
    study: _Study | None = None
    check: _Check | None = None
    responses: _Responses | None = None


def check_shape(fields: Fields) -> None:
    """Raise `InputError` for the first field that the page cannot use."""
    record = Record(fields)
    try:
        _Result.model_validate(fields)  # the types, which the record's names rest on
        _Result.model_validate(fields, context=record)
    except ValidationError as failure:
        raise InputError(_described(failure.errors()[0])) from None
    if not record.graph and not record.measured:
        raise InputError("graph is missing")
    if record.outcome is None and (record["effects"] or record["ranking"]):
        raise InputError("settings.outcome is missing")
    if record.graph and not record.measured:  # a perturbed target need not be a variable
        unknown = [target for target in record.targets if target not in record.variables]
        if unknown:
            raise InputError(f"the target {printable(unknown[0])} is not a variable of the graph")
    edges = [
        (edge["source"], edge["target"]) for edge in (record["posterior"] or {}).get("edges", ())
    ]
    for a, b in (*edges, *record.graph.get("directed", ()), *record.graph.get("undirected", ())):
        if label(a) == label(b):
            raise InputError(f"an edge joins {printable(a)} to itself")


def _described(error: Fields) -> str:
    """'effects.mean.erk should be a finite number'."""
    steps = (f"[{at}]" if isinstance(at, int) else f".{printable(at)}" for at in error["loc"])
    fault = {"missing": "is missing", "model_type": "should be an object"}.get(error["type"])
    fault = fault or error["msg"].removeprefix("Value error, ")
    return f"{''.join(steps)[1:]} {re.sub(r'^[A-Za-z]+ (?=should)', '', fault)}"
