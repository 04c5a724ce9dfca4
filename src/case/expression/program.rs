//! Several expressions as one list of instructions on registers, in which no part is worked out twice.

use std::collections::HashMap;

use super::Expression;
use super::operations::{Binary, Operation, Pairing};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operand {
    /// One of [`Program::uniforms`].
    Uniform(usize),
    Register(usize),
}

/// An operation with its operands, of which it uses the first few.
pub(super) type Instruction = (Operation, [Operand; 3]);

#[derive(Clone, Debug, Default)]
pub(crate) struct Program {
    /// What is the same at all points: numbers, the time, and operations on earlier ones of these.
    pub(super) uniforms: Vec<Instruction>,
    /// Each with the register of its result.
    pub(super) instructions: Vec<(Instruction, usize)>,
    /// The variable that each of the first registers is to be filled with.
    pub inputs: Vec<usize>,
    pub(super) outputs: Vec<Operand>,
    pub registers: usize,
}

/// Until registers are assigned, a [`Operand::Register`] is the number of a value.
#[derive(Default)]
struct Builder {
    uniforms: Vec<Instruction>,
    values: Vec<Instruction>,
    known: HashMap<(String, [Operand; 3]), Operand>,
}

impl Program {
    pub(in crate::case) fn new<'a>(expressions: impl IntoIterator<Item = &'a Expression>) -> Self {
        let mut builder = Builder::default();
        let outputs: Vec<_> = expressions.into_iter().map(|expression| builder.add(expression)).collect();
        let Builder { uniforms, values, .. } = builder;
        let of_values = |operands: &[Operand]| -> Vec<usize> {
            operands
                .iter()
                .filter_map(|it| if let Operand::Register(value) = *it { Some(value) } else { None })
                .collect()
        };
        let mut last_uses = vec![0; values.len()];
        for (n, (_, operands)) in values.iter().enumerate() {
            of_values(operands).into_iter().for_each(|value| last_uses[value] = n);
        }
        of_values(&outputs).into_iter().for_each(|value| last_uses[value] = usize::MAX);

        let (mut program, mut registers, mut free) =
            (Self { uniforms, ..Self::default() }, vec![0; values.len()], Vec::new());
        for (n, (operation, _)) in values.iter().enumerate() {
            if let Operation::Variable(index) = *operation {
                registers[n] = program.inputs.len();
                program.inputs.push(index);
            }
        }
        program.registers = program.inputs.len();
        let assigned = |registers: &[usize], operand| match operand {
            Operand::Register(value) => Operand::Register(registers[value]),
            uniform => uniform,
        };
        for (n, &(operation, operands)) in
            values.iter().enumerate().filter(|(_, it)| !matches!(it.0, Operation::Variable(_)))
        {
            for value in of_values(&operands) {
                if last_uses[value] == n {
                    last_uses[value] = 0;
                    free.push(registers[value]);
                }
            }
            registers[n] = free.pop().unwrap_or(program.registers);
            program.registers = program.registers.max(registers[n] + 1);
            program
                .instructions
                .push(((operation, operands.map(|it| assigned(&registers, it))), registers[n]));
        }
        Self { outputs: outputs.into_iter().map(|it| assigned(&registers, it)).collect(), ..program }
    }
}

impl Builder {
    fn add(&mut self, expression: &Expression) -> Operand {
        let mut stack = Vec::new();
        for &operation in &expression.code {
            let operands = stack.split_off(stack.len() - operation.shape().0);
            match operation {
                Operation::Chain(comparison) => {
                    stack.extend([self.value(Operation::Binary(comparison), &operands), operands[1]])
                }
                _ => stack.push(
                    self.power(operation, &operands).unwrap_or_else(|| self.value(operation, &operands)),
                ),
            }
        }
        stack[0]
    }

    /// A small whole or half power, as products and a root.
    fn power(&mut self, operation: Operation, operands: &[Operand]) -> Option<Operand> {
        let (Operation::Binary(Binary::Call(_, Pairing::Power)), &[base, Operand::Uniform(exponent)]) =
            (operation, operands)
        else {
            return None;
        };
        let Operation::Number(exponent @ 0.5..=4.0) = self.uniforms[exponent].0 else { return None };
        let root = match exponent.fract() {
            0.0 => None,
            0.5 => Some(self.value(super::operations::ROOT, &[base])),
            _ => return None,
        };
        let factors = root.into_iter().chain((0..exponent as usize).map(|_| base));
        factors.reduce(|a, b| self.value(Operation::Binary(Binary::Multiply), &[a, b]))
    }

    fn value(&mut self, operation: Operation, given: &[Operand]) -> Operand {
        let operands = std::array::from_fn(|n| given.get(n).copied().unwrap_or(Operand::Uniform(0)));
        let is_uniform = match operation {
            Operation::Variable(index) => index == 2,
            _ => given.iter().all(|it| matches!(it, Operand::Uniform(_))),
        };
        *self.known.entry((format!("{operation:?}"), operands)).or_insert_with(|| {
            let list = if is_uniform { &mut self.uniforms } else { &mut self.values };
            list.push((operation, operands));
            if is_uniform { Operand::Uniform(list.len() - 1) } else { Operand::Register(list.len() - 1) }
        })
    }
}
