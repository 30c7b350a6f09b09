"""Builds ONNX graphs from dual numbers: each operation emits its value and its derivative.

A tangent has one more leading axis than its value, for the directions, so it broadcasts against values.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper

_OPSET, _IR_VERSION = 17, 8


class Graph:
    """A graph collects ONNX nodes and constants until it is serialised."""

    def __init__(self) -> None:
        self._nodes: list[onnx.NodeProto] = []
        self._constants: dict[tuple[Any, ...], onnx.TensorProto] = {}

    def constant(self, value: Any, dtype: type = np.float32) -> str:
        """Add a constant, unless an equal one is there already, and return its name."""
        array: Any = np.asarray(value, dtype=dtype)
        key = (array.dtype, array.shape, array.tobytes())
        if key not in self._constants:
            self._constants[key] = numpy_helper.from_array(array, f"c{len(self._constants)}")
        return self._constants[key].name

    def emit(self, operation: str, *inputs: str, output: str = "", **attributes: Any) -> str:
        """Append an ONNX operation on the named inputs, and return the name of its output."""
        output = output or f"v{len(self._nodes)}"
        self._nodes.append(helper.make_node(operation, inputs, [output], **attributes))
        return output

    def serialised(self, inputs: dict[str, list[Any]], outputs: dict[str, list[Any]]) -> bytes:
        """Check the graph, and return it as an ONNX file. The arguments map tensors' names to shapes."""
        ends = (
            [
                helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, shape)
                for name, shape in end.items()
            ]
            for end in (inputs, outputs)
        )
        graph = helper.make_graph(
            self._nodes, "ldnet", next(ends), next(ends), list(self._constants.values())
        )
        model = helper.make_model(
            graph,
            opset_imports=[helper.make_opsetid("", _OPSET)],
            ir_version=_IR_VERSION,
            producer_name="ecglocate",
        )
        onnx.checker.check_model(model, full_check=True)
        return bytes(model.SerializeToString())


@dataclass(frozen=True)
class Value:
    """A value is a dual number: the names of a (batch, rows, columns) tensor and of its derivative.

    An operand that is not a `Value` is a constant.
    """

    graph: Graph
    name: str
    tangent: str | None

    def _linear(self, operation: str, *constants: str, **attributes: Any) -> Value:
        emit = self.graph.emit
        tangent = self.tangent and emit(operation, self.tangent, *constants, **attributes)
        return Value(self.graph, emit(operation, self.name, *constants, **attributes), tangent)

    def _sum(self, operation: str, other: Any) -> Value:
        emit = self.graph.emit
        if not isinstance(other, Value):
            return Value(self.graph, emit(operation, self.name, self.graph.constant(other)), self.tangent)
        tangent = self.tangent and other.tangent and emit(operation, self.tangent, other.tangent)
        return Value(self.graph, emit(operation, self.name, other.name), tangent)

    def _product(self, operation: str, other: Any) -> Value:
        emit = self.graph.emit
        if not isinstance(other, Value):
            return self._linear(operation, self.graph.constant(other))
        tangent = None
        if self.tangent and other.tangent:
            tangent = emit(
                "Add", emit(operation, self.tangent, other.name), emit(operation, self.name, other.tangent)
            )
        return Value(self.graph, emit(operation, self.name, other.name), tangent)

    def __add__(self, other: Any) -> Value:
        return self._sum("Add", other)

    def __sub__(self, other: Any) -> Value:
        return self._sum("Sub", other)

    def __mul__(self, other: Any) -> Value:
        return self._product("Mul", other)

    def __matmul__(self, other: Any) -> Value:
        return self._product("MatMul", other)

    def __truediv__(self, other: Value) -> Value:
        emit = self.graph.emit
        quotient, tangent = emit("Div", self.name, other.name), None
        if self.tangent and other.tangent:
            tangent = emit("Div", emit("Sub", self.tangent, emit("Mul", quotient, other.tangent)), other.name)
        return Value(self.graph, quotient, tangent)

    def sqrt(self) -> Value:
        """Take the square root of each element."""
        emit = self.graph.emit
        root = emit("Sqrt", self.name)
        return Value(self.graph, root, self.tangent and emit("Div", self.tangent, emit("Add", root, root)))

    def tanh(self) -> Value:
        """Take the hyperbolic tangent of each element."""
        emit = self.graph.emit
        result = emit("Tanh", self.name)
        tangent = self.tangent and emit(
            "Mul", self.tangent, emit("Sub", self.graph.constant(1), emit("Mul", result, result))
        )
        return Value(self.graph, result, tangent)

    def column(self, index: int) -> Value:
        """Select one column, and keep its axis."""
        return self._linear("Gather", self.graph.constant([index], np.int64), axis=-1)

    def mixed_rows(self, matrix: Any) -> Value:
        """Multiply by a constant matrix from the left."""
        emit, constant = self.graph.emit, self.graph.constant(matrix)
        return Value(
            self.graph,
            emit("MatMul", constant, self.name),
            self.tangent and emit("MatMul", constant, self.tangent),
        )

    def reshaped(self, rows: int, columns: int) -> Value:
        """Reshape each entry of the batch to (rows, columns)."""
        emit, constant = self.graph.emit, self.graph.constant
        tangent = self.tangent and emit("Reshape", self.tangent, constant([0, 0, rows, columns], np.int64))
        return Value(self.graph, emit("Reshape", self.name, constant([0, rows, columns], np.int64)), tangent)


def concatenated(values: Sequence[Value], axis: int) -> Value:
    """Concatenate values along `axis`, which must count from the end."""
    graph = values[0].graph
    tangents = [value.tangent for value in values if value.tangent]
    return Value(
        graph,
        graph.emit("Concat", *(value.name for value in values), axis=axis),
        graph.emit("Concat", *tangents, axis=axis) if tangents else None,
    )
