//! The expressions that rust-hdl's tree lacks.
//!
//! In that tree each is a temporary signal, which is how rust-hdl's own designs would have it. The
//! printer puts the expression in its place, and the checks see it written from its operands.

use super::expression::{assignment, name};
use rust_hdl_core::ast::{VerilogBlock, VerilogExpression as Expression};
use rust_hdl_core::verilog_visitor::VerilogVisitor;
use std::collections::HashMap;

/// No Verilog name starts with it.
const TEMPORARY: char = '%';

#[derive(Debug)]
pub enum Composite {
    /// `{a, b}`.
    Concatenation(Vec<Expression>),
    /// `{n{a}}`.
    Replication(u32, Expression),
    /// `a ? b : c`.
    Choice([Expression; 3]),
}

impl Composite {
    fn operands(&self) -> &[Expression] {
        match self {
            Self::Concatenation(parts) => parts,
            Self::Replication(_, part) => std::slice::from_ref(part),
            Self::Choice(operands) => operands,
        }
    }
}

/// All those of a design. Equal ones share a temporary, so that equal expressions look equal.
#[derive(Default)]
pub struct Composites {
    all: Vec<Composite>,
    /// By debug text, since rust-hdl's expressions cannot be compared.
    numbers: HashMap<String, usize>,
}

impl Composites {
    /// The temporary that stands for `composite`.
    pub(super) fn add(&mut self, composite: Composite) -> Expression {
        let number = self.numbers.entry(format!("{composite:?}")).or_insert_with(|| {
            self.all.push(composite);
            self.all.len() - 1
        });
        name(&format!("{TEMPORARY}{number}"))
    }

    /// What `signal` stands for, if it is a temporary.
    pub fn get(&self, signal: &str) -> Option<&Composite> {
        self.all.get(signal.strip_prefix(TEMPORARY)?.parse::<usize>().ok()?)
    }

    /// `block`, after statements that write each of its temporaries from their operands.
    pub fn spelled_out(&self, block: &VerilogBlock) -> VerilogBlock {
        let mut writes = Writes { composites: self, statements: Vec::new() };
        writes.visit_block(block);
        [writes.statements, block.clone()].concat()
    }
}

struct Writes<'a> {
    composites: &'a Composites,
    statements: VerilogBlock,
}

impl VerilogVisitor for Writes<'_> {
    fn visit_signal(&mut self, signal: &str) {
        for operand in self.composites.get(signal).into_iter().flat_map(Composite::operands) {
            self.visit_expression(operand);
            self.statements.push(assignment(name(signal), operand.clone()));
        }
    }
}
