//! Prints rust-hdl's statements and expressions.

use super::lines::Lines;
use crate::rtl::lower::{Composite, Composites};
use rust_hdl_core::ast::{
    VerilogBlock, VerilogBlockOrConditional, VerilogCase, VerilogConditional,
    VerilogExpression as Expression, VerilogMatch, VerilogOp, VerilogOpUnary,
    VerilogStatement as Statement,
};
use rust_hdl_core::verilog_visitor::{VerilogVisitor, walk_block, walk_expression, walk_statement};

/// The form that rust-hdl's one kind of assignment takes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Assignment {
    Continuous,
    Blocking,
    Nonblocking,
}

pub(super) fn statements(
    lines: &mut Lines,
    composites: &Composites,
    form: Assignment,
    block: &VerilogBlock,
) {
    walk_block(&mut Printer { lines, composites, form, depth: 1 }, block);
}

struct Printer<'a> {
    lines: &'a mut Lines,
    composites: &'a Composites,
    form: Assignment,
    /// One more than the brackets that are open.
    depth: usize,
}

impl Printer<'_> {
    fn between(&mut self, open: &str, close: &str, inside: impl FnOnce(&mut Self)) {
        self.lines.write(open);
        self.depth += 1;
        inside(self);
        self.depth -= 1;
        self.lines.write(close);
    }

    fn enclose(&mut self, open: &str, close: &str, expression: &Expression) {
        self.between(open, close, |printer| printer.visit_expression(expression));
    }

    fn infix(&mut self, operator: &str, right: &Expression) {
        self.lines.gap(self.depth);
        self.lines.write(operator);
        self.lines.write(" ");
        self.visit_expression(right);
    }

    fn composite(&mut self, composite: &Composite) {
        match composite {
            Composite::Concatenation(parts) => self.between("{", "}", |printer| {
                for (n, part) in parts.iter().enumerate() {
                    if n > 0 {
                        printer.lines.write(",");
                        printer.lines.gap(printer.depth);
                    }
                    // A comma is a better place to break than any within a part.
                    printer.enclose("", "", part);
                }
            }),
            Composite::Replication(count, part) => {
                self.enclose(&format!("{{{count}{{"), "}}", part)
            }
            Composite::Choice([test, then, otherwise]) => {
                self.visit_expression(test);
                self.infix("?", then);
                self.infix(":", otherwise);
            }
        }
    }
}

impl VerilogVisitor for Printer<'_> {
    /// What follows a condition or a label. A lone assignment stays on its line.
    fn visit_block(&mut self, block: &VerilogBlock) {
        if let [only @ Statement::Assignment(..)] = &block[..] {
            self.lines.gap(0);
            return self.visit_statement(only);
        }
        self.lines.end(" begin");
        self.lines.level += 1;
        walk_block(self, block);
        self.lines.level -= 1;
        self.lines.end("end");
    }

    fn visit_statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Assignment(..) | Statement::If(_) | Statement::Match(_) => {
                walk_statement(self, statement)
            }
            other => unreachable!("lowering makes no {other:?}"),
        }
    }

    fn visit_assignment(&mut self, target: &Expression, value: &Expression) {
        if self.form == Assignment::Continuous {
            self.lines.write("assign ");
        }
        self.visit_expression(target);
        self.lines.write(if self.form == Assignment::Nonblocking { " <=" } else { " =" });
        self.lines.gap(self.depth);
        self.visit_expression(value);
        self.lines.end(";");
    }

    fn visit_conditional(&mut self, conditional: &VerilogConditional) {
        self.enclose("if (", ")", &conditional.test);
        self.visit_block(&conditional.then);
        match &conditional.otherwise {
            VerilogBlockOrConditional::Block(block) => {
                self.lines.write("else");
                self.visit_block(block);
            }
            VerilogBlockOrConditional::Conditional(next) => {
                self.lines.write("else ");
                self.visit_statement(next);
            }
            VerilogBlockOrConditional::None => {}
        }
    }

    fn visit_match(&mut self, choice: &VerilogMatch) {
        self.enclose("case (", ")", &choice.test);
        self.lines.end("");
        self.lines.level += 1;
        for VerilogCase { condition, block } in &choice.cases {
            self.lines.write(&format!("{condition}:"));
            self.visit_block(block);
        }
        self.lines.level -= 1;
        self.lines.end("endcase");
    }

    fn visit_expression(&mut self, expression: &Expression) {
        match expression {
            Expression::Literal(_) | Expression::Cast(..) | Expression::IndexReplace(..) => {
                unreachable!("lowering makes no {expression:?}")
            }
            _ => walk_expression(self, expression),
        }
    }

    fn visit_signal(&mut self, name: &str) {
        match self.composites.get(name) {
            Some(composite) => self.composite(composite),
            None => self.lines.write(name),
        }
    }

    fn visit_binop(&mut self, left: &Expression, op: &VerilogOp, right: &Expression) {
        let operator = match op {
            VerilogOp::Add => "+",
            VerilogOp::Sub => "-",
            VerilogOp::Mul => "*",
            VerilogOp::LogicalAnd => "&&",
            VerilogOp::LogicalOr => "||",
            VerilogOp::BitXor => "^",
            VerilogOp::BitAnd => "&",
            VerilogOp::BitOr => "|",
            VerilogOp::Shl => "<<",
            VerilogOp::Shr => ">>",
            VerilogOp::Eq => "==",
            VerilogOp::Lt => "<",
            VerilogOp::Le => "<=",
            VerilogOp::Ne => "!=",
            VerilogOp::Ge => ">=",
            VerilogOp::Gt => ">",
        };
        self.visit_expression(left);
        self.infix(operator, right);
    }

    fn visit_unop(&mut self, op: &VerilogOpUnary, operand: &Expression) {
        self.lines.write(match op {
            VerilogOpUnary::Not => "~",
            VerilogOpUnary::Neg => "-",
            VerilogOpUnary::All => "&",
            VerilogOpUnary::Any => "|",
            VerilogOpUnary::Xor => "^",
        });
        self.visit_expression(operand);
    }

    fn visit_paren(&mut self, inner: &Expression) {
        self.enclose("(", ")", inner);
    }

    fn visit_signed(&mut self, inner: &Expression) {
        self.enclose("$signed(", ")", inner);
    }

    fn visit_unsigned(&mut self, inner: &Expression) {
        self.enclose("$unsigned(", ")", inner);
    }

    fn visit_index(&mut self, array: &Expression, index: &Expression) {
        self.visit_expression(array);
        self.enclose("[", "]", index);
    }

    fn visit_slice(&mut self, signal: &Expression, &count: &usize, low: &Expression) {
        let Expression::Literal(low) = low else { unreachable!("a slice has a fixed place") };
        let low = low.as_usize();
        self.visit_expression(signal);
        self.lines.write(&match count {
            1 => format!("[{low}]"),
            _ => format!("[{}:{low}]", low + count - 1),
        });
    }
}
