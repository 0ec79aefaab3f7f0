"""Linear algebra with structure: the system of an equilibrium, and the tables' sparse Jacobian."""

from operating_models.arrays import Floats, Integers
from operating_models.kernels.compiling import lean_kernel


@lean_kernel
def solve_equilibrium(transition: Floats, numbers: Floats) -> bool:
    """Solve N = `transition` N + R in place, with `numbers` holding R. Returns whether there is a solution.

    Crab die, so I - `transition` is diagonally dominant and needs no pivoting. No crab shrinks, so with the unknowns
    in order of size it is nearly triangular, and eliminating from the last unknown up has little to do.
    """
    count = len(numbers)
    for k in range(count - 1, -1, -1):
        diagonal = 1.0 - transition[k, k]
        if not diagonal > 1e-9:
            return False
        for i in range(k):
            if transition[i, k] != 0.0:
                factor, target, source = transition[i, k] / diagonal, transition[i], transition[k]
                for j in range(k):
                    target[j] += factor * source[j]
                numbers[i] += factor * numbers[k]
    for k in range(count):
        total, source = numbers[k], transition[k]
        for j in range(k):
            total += source[j] * numbers[j]
        numbers[k] = total / (1.0 - transition[k, k])
    return True


@lean_kernel
def tables_backward(lines: Integers, slots: Integers, derivatives: Floats, d_tables: Floats, d_values: Floats) -> None:
    """Add to the gradient by slot. Each row of `derivatives` is that of one of `lines` by one of `slots`."""
    for i in range(len(lines)):
        if slots[i] >= 0:
            derivative, d_line, total = derivatives[i], d_tables[lines[i]], 0.0
            for z in range(len(d_line)):
                total += derivative[z] * d_line[z]
            d_values[slots[i]] += total


@lean_kernel
def nudge_tables(lines: Integers, slots: Integers, derivatives: Floats, nudges: Floats, tables: Floats) -> None:
    """Add the first-order change from `nudges` [member, slot] to `tables` [member, line, size]."""
    for member in range(len(nudges)):
        for i in range(len(lines)):
            if slots[i] >= 0 and nudges[member, slots[i]]:
                nudge, derivative, line = nudges[member, slots[i]], derivatives[i], tables[member, lines[i]]
                for z in range(len(line)):
                    line[z] += nudge * derivative[z]
