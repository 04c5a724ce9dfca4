//! Runs a [`Program`] on a batch of vectors, one instruction at a time.

use std::cell::Cell;

use super::operations::{Binary, Operation, Pairing, VectorFunction, execute};
use super::program::{Instruction, Operand, Program};
use crate::simd::{Lanes, Mask, SINE_RANGE, exp, ln, set_lanes, sine};

/// The most vectors in a batch. The registers of a usual formula then fit the first cache.
pub(crate) const BATCH: usize = 32;

pub(crate) struct Machine<V> {
    pub program: Program,
    uniforms: Vec<f64>,
    time: f64,
    /// After the program's comes one that it never reads, and then the uniforms as vectors.
    registers: Vec<[V; BATCH]>,
}

/// An operand's values in a batch. Only the first counts unless `each` has all bits set, so a loop needs no branch.
#[derive(Clone, Copy)]
struct Values<'a, V> {
    values: &'a [Cell<V>; BATCH],
    each: usize,
}

impl<V: Lanes> Values<'_, V> {
    #[inline(always)]
    fn at(self, n: usize) -> V {
        self.values[(n & self.each) % BATCH].get()
    }
}

impl<V: Lanes> Machine<V> {
    pub fn new(program: &Program) -> Self {
        let (uniforms, registers) = (
            vec![0.0; program.uniforms.len().max(1)],
            vec![[V::zero(); BATCH]; program.registers + 3 + program.uniforms.len() / BATCH],
        );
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
            self.registers[self.program.registers + 1 + n / BATCH][n % BATCH]
                .lanes_mut()
                .fill(self.uniforms[n]);
        }
    }

    /// The register for one of [`Program::inputs`]. A run overwrites it.
    #[inline(always)]
    pub fn input(&mut self, n: usize) -> &mut [V; BATCH] {
        &mut self.registers[n]
    }

    /// All registers, of which [`Program::registers`] numbers one that may be written to without effect.
    #[inline(always)]
    pub fn registers(&mut self) -> &mut [[V; BATCH]] {
        &mut self.registers
    }

    /// Where an operand's values begin among all vectors, and [`Values::each`].
    #[inline(always)]
    fn locate(program: &Program, operand: Operand) -> (usize, usize) {
        match operand {
            Operand::Uniform(uniform) => ((program.registers + 1) * BATCH + uniform, 0),
            Operand::Register(register) => (register * BATCH, usize::MAX),
        }
    }

    /// After a run, the value of one of the expressions for each vector.
    #[inline(always)]
    pub fn output(&self, expression: usize) -> impl Fn(usize) -> V {
        let (first, each) = Self::locate(&self.program, self.program.outputs[expression]);
        let values: &[V; BATCH] =
            self.registers.as_flattened()[first..].first_chunk().expect("there is room");
        #[inline(always)]
        move |n| values[(n & each) % BATCH]
    }

    /// For the first `count` vectors.
    pub fn run(&mut self, count: usize) {
        V::run(
            #[inline(always)]
            || {
                let registers = Cell::from_mut(self.registers.as_flattened_mut()).as_slice_of_cells();
                for &(instruction, result) in &self.program.instructions {
                    let operands = instruction.1.map(|operand| {
                        let (first, each) = Self::locate(&self.program, operand);
                        Values { values: registers[first..].first_chunk().expect("there is room"), each }
                    });
                    perform(instruction, operands, &registers[result * BATCH..][..count.min(BATCH)]);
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
