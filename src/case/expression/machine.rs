//! Runs a [`Program`] on a batch of vectors, one instruction at a time.

use std::cell::Cell;

use super::operations::{Binary, Operation, Pairing, VectorFunction, execute};
use super::program::{Instruction, Operand, Program};
use crate::simd::{Lanes, Mask, SINE_RANGE, exp, ln, set_lanes, sine};

/// The most vectors in a batch. The registers of a usual formula then fit the first cache.
pub(crate) const BATCH: usize = 27;

pub(crate) struct Machine<V> {
    pub program: Program,
    uniforms: Vec<f64>,
    time: f64,
    registers: Vec<[V; BATCH]>,
}

/// An operand's values in a batch.
#[derive(Clone, Copy)]
enum Values<'a, V> {
    Same(V),
    Each(&'a [Cell<V>]),
}

impl<V: Lanes> Values<'_, V> {
    #[inline(always)]
    fn at(self, n: usize) -> V {
        match self {
            Self::Same(value) => value,
            Self::Each(values) => values[n].get(),
        }
    }
}

impl<V: Lanes> Machine<V> {
    pub fn new(program: &Program) -> Self {
        let (uniforms, registers) =
            (vec![0.0; program.uniforms.len().max(1)], vec![[V::zero(); BATCH]; program.registers]);
        let mut machine = Self { program: program.clone(), uniforms, time: f64::NAN, registers };
        machine.set_time(0.0);
        machine
    }

    pub fn set_time(&mut self, time: f64) {
        if std::mem::replace(&mut self.time, time) == time {
            return;
        }
        for (n, &(operation, operands)) in self.program.uniforms.iter().enumerate() {
            let mut code = [operation; 4];
            for (slot, operand) in code.iter_mut().zip(operands).take(operation.shape().0) {
                if let Operand::Uniform(earlier) = operand {
                    *slot = Operation::Number(self.uniforms[earlier]);
                }
            }
            self.uniforms[n] = execute(&code[..=operation.shape().0], &[0.0, 0.0, time], &mut [0.0; 3]);
        }
    }

    /// The register for one of [`Program::inputs`]. A run overwrites it.
    #[inline(always)]
    pub fn input(&mut self, n: usize) -> &mut [V; BATCH] {
        &mut self.registers[n]
    }

    /// After a run, the value of one of the expressions for the `n`-th vector.
    #[inline(always)]
    pub fn output(&self, expression: usize, n: usize) -> V {
        match self.program.outputs[expression] {
            Operand::Uniform(uniform) => V::splat(self.uniforms[uniform]),
            Operand::Register(register) => self.registers[register][n],
        }
    }

    /// For the first `count` vectors.
    pub fn run(&mut self, count: usize) {
        V::run(
            #[inline(always)]
            || {
                let registers = Cell::from_mut(self.registers.as_flattened_mut()).as_slice_of_cells();
                for &(instruction, result) in &self.program.instructions {
                    let mut operands = [Values::Same(V::zero()); 3];
                    for n in 0..3 {
                        operands[n] = match instruction.1[n] {
                            Operand::Uniform(uniform) => Values::Same(V::splat(self.uniforms[uniform])),
                            Operand::Register(register) => {
                                Values::Each(&registers[register * BATCH..][..count])
                            }
                        };
                    }
                    perform(instruction, operands, &registers[result * BATCH..][..count]);
                }
            },
        )
    }
}

/// Sets each of the `$results` to a `$value`, in terms of the operands with these names.
macro_rules! each {
    ($results:ident, $($operand:ident),+ => $value:expr) => {
        for (n, result) in $results.iter().enumerate() {
            $(let $operand = $operand.at(n);)+
            result.set($value);
        }
    };
}

#[inline(always)]
fn perform<V: Lanes>((operation, _): Instruction, [a, b, c]: [Values<V>; 3], results: &[Cell<V>]) {
    let (zero, all) = (V::zero(), V::first(V::WIDTH));
    match operation {
        Operation::Unary(function) => {
            let scalar = &|a, _| (function.apply)(a);
            match function.vector {
                Some(VectorFunction::Negate) => each!(results, a => -a),
                Some(VectorFunction::Root) => each!(results, a => a.sqrt()),
                Some(VectorFunction::Size) => each!(results, a => a.abs()),
                Some(VectorFunction::Exponential) => each!(results, a => exp(a)),
                Some(VectorFunction::Logarithm) => each!(results, a => ln(a)),
                Some(wave @ (VectorFunction::Sine | VectorFunction::Cosine)) => each!(results, a => {
                    by_lane(sine(a, wave == VectorFunction::Cosine), a.abs().gt(V::splat(SINE_RANGE)), [a; 2], scalar)
                }),
                None => each!(results, a => by_lane(a, all, [a; 2], scalar)),
            }
        }
        Operation::Binary(Binary::Add) => each!(results, a, b => a + b),
        Operation::Binary(Binary::Subtract) => each!(results, a, b => a - b),
        Operation::Binary(Binary::Multiply) => each!(results, a, b => a * b),
        Operation::Binary(Binary::Divide) => each!(results, a, b => a / b),
        Operation::Binary(Binary::Call(function, Pairing::Power)) => each!(results, a, b => {
            let power = exp(b * ln(a));
            by_lane(power, !power.le(power) & a.le(a) & b.le(b), [a, b], &function)
        }),
        Operation::Binary(Binary::Call(_, Pairing::Least)) => {
            each!(results, a, b => unless_nan(a.min(b), a, b))
        }
        Operation::Binary(Binary::Call(_, Pairing::Most)) => {
            each!(results, a, b => unless_nan(a.max(b), a, b))
        }
        Operation::Binary(Binary::Call(_, Pairing::And)) => {
            each!(results, a, b => truth(all, a, b).keep(!(a.abs().le(zero) | b.abs().le(zero))))
        }
        Operation::Binary(Binary::Call(_, Pairing::Or)) => {
            each!(results, a, b => V::select(a.abs().gt(zero) | b.abs().gt(zero), V::splat(1.0), truth(!all, a, b)))
        }
        Operation::Binary(Binary::Call(function, _)) => {
            each!(results, a, b => by_lane(a, all, [a, b], &function))
        }
        Operation::Binary(comparison) => {
            // What it gives if the first operand is below, at and above the second.
            let [below, at, above] = [-1.0, 0.0, 1.0].map(|first| comparison.apply(first, 0.0));
            each!(results, a, b => unless_nan(V::select(a.lt(b), V::splat(below), V::select(a.gt(b), V::splat(above), V::splat(at))), a, b))
        }
        Operation::Select => each!(results, a, b, c => unless_nan(V::select(a.abs().gt(zero), b, c), a, a)),
        Operation::Number(_) | Operation::Variable(_) | Operation::Chain(_) => {
            unreachable!("a program has no such instruction")
        }
    }
}

#[inline(always)]
fn unless_nan<V: Lanes>(result: V, a: V, b: V) -> V {
    V::select(a.le(a) & b.le(b), result, V::splat(f64::NAN))
}

#[inline(always)]
fn truth<V: Lanes>(holds: V::Mask, a: V, b: V) -> V {
    unless_nan(V::splat(1.0).keep(holds), a, b)
}

/// Replaces the chosen lanes of a `result` by what a function gives for each.
#[inline(always)]
fn by_lane<V: Lanes>(
    mut result: V,
    chosen: V::Mask,
    [a, b]: [V; 2],
    function: &dyn Fn(f64, f64) -> f64,
) -> V {
    if chosen.any() {
        for lane in set_lanes(chosen) {
            result.lanes_mut()[lane] = function(a.lanes()[lane], b.lanes()[lane]);
        }
    }
    result
}
