//! The expression language of `md_generate`.
//!
//! PostgreSQL's grammar parses the text, and nothing more of SQL is involved: no name is looked
//! up in a catalog, and no SQL function can be called. `syntax` turns the few kinds of node that
//! are allowed into plain Rust values, and this module gives them their meaning.

mod parser;
mod syntax;

use marray::cell::{CellType, Scalar};
use marray::domain::Domain;
use marray::ops::{self, Generator, Op, Operand, Term};
use marray::{Array, BandRef, Result, interrupt, message, text};
use pgrx::PgSqlErrorCode::{self, *};

use crate::error;
use syntax::{Expr, ParseNode, Selector};

/// The functions that an expression can call, by name, apart from those with their own syntax.
const FUNCTIONS: &[(&str, Op)] = &[
    ("abs", Op::Abs),
    ("sign", Op::Sign),
    ("sqrt", Op::Sqrt),
    ("exp", Op::Exp),
    ("ln", Op::Ln),
    ("log", Op::Log),
    ("sin", Op::Sin),
    ("cos", Op::Cos),
    ("tan", Op::Tan),
    ("asin", Op::Asin),
    ("acos", Op::Acos),
    ("atan", Op::Atan),
    ("atan2", Op::Atan2),
    ("sinh", Op::Sinh),
    ("cosh", Op::Cosh),
    ("tanh", Op::Tanh),
    ("floor", Op::Floor),
    ("ceil", Op::Ceil),
    ("round", Op::Round),
    ("trunc", Op::Trunc),
    ("div", Op::IntDiv),
    ("mod", Op::Mod),
    ("power", Op::Pow),
    ("least", Op::Least),
    ("greatest", Op::Greatest),
    ("clamp", Op::Clamp),
    ("coalesce", Op::Coalesce),
    ("nullif", Op::NullIf),
    ("re", Op::Re),
    ("im", Op::Im),
    ("complex", Op::Complex),
];

/// Compiles an expression into the plan of an array. `$1` in it is the first of `arrays`.
pub fn generate(domain: Domain, expression: &str, arrays: &[Array]) -> Result<Array> {
    parser::parse(expression, |root| {
        let compiler = Compiler { generator: Generator::new(domain), arrays };
        let term = compiler.term(root)?;
        compiler.generator.finish(term)
    })
}

fn refuse(code: PgSqlErrorCode, message: String, hint: Option<&str>) -> ! {
    error::report(code, message, None, hint)
}

struct Compiler<'a> {
    generator: Generator,
    arrays: &'a [Array],
}

impl Compiler<'_> {
    /// Applies an operation. An error points at `node`.
    fn apply(&self, node: ParseNode, op: Op, args: Vec<Term>) -> Result<Term> {
        node.blame();
        self.generator.apply(op, args)
    }

    /// Combines terms from the left.
    fn fold(
        &self,
        node: ParseNode,
        op: Op,
        mut terms: impl Iterator<Item = Result<Term>>,
    ) -> Result<Term> {
        let first = terms.next().unwrap_or_else(|| Ok(Operand::Null.into()))?;
        terms.try_fold(first, |all, term| self.apply(node, op, vec![all, term?]))
    }

    fn terms(&self, nodes: &[ParseNode]) -> Result<Vec<Term>> {
        nodes.iter().map(|&node| self.term(node)).collect()
    }

    /// A term that must be a truth value.
    fn condition(&self, node: ParseNode) -> Result<Term> {
        let term = self.term(node)?;
        node.blame();
        term.expect_bool("a condition")
    }

    fn term(&self, node: ParseNode) -> Result<Term> {
        interrupt::check()?;
        match node.read()? {
            Expr::Null => Ok(Operand::Null.into()),
            Expr::Bool(value) => truth(value),
            Expr::Literal(literal) => match text::parse_scalar(&literal) {
                Some(value) => Ok(Operand::Scalar(value).into()),
                None => refuse(
                    ERRCODE_INVALID_TEXT_REPRESENTATION,
                    format!("\"{}\" is not a number", message::excerpt(&literal)),
                    None,
                ),
            },
            Expr::Name(name) => self.generator.axis(&name),
            Expr::Parameter(number) => {
                match number.checked_sub(1).and_then(|index| self.arrays.get(index)) {
                    Some(array) => Ok(Operand::Array(array.clone()).into()),
                    None => refuse(
                        ERRCODE_UNDEFINED_PARAMETER,
                        format!("there is no array ${number}: {} were given", self.arrays.len()),
                        None,
                    ),
                }
            }
            Expr::Operator(sign, args) if sign == "+" && args.len() == 1 => self.term(args[0]),
            Expr::Operator(sign, args) => {
                self.apply(node, operator(&sign, args.len()), self.terms(&args)?)
            }
            Expr::Function(name, args) if name == "pi" && args.is_empty() => {
                Ok(Operand::Scalar(Scalar::Float(std::f64::consts::PI)).into())
            }
            Expr::Function(name, args) => match function(&name) {
                op @ (Op::Least | Op::Greatest | Op::Coalesce) if !args.is_empty() => {
                    self.fold(node, op, args.iter().map(|&arg| self.term(arg)))
                }
                op => self.apply(node, op, self.terms(&args)?),
            },
            Expr::Logic(Op::Not, args) => self.apply(node, Op::Not, vec![self.condition(args[0])?]),
            Expr::Logic(op, args) => {
                self.fold(node, op, args.iter().map(|&arg| self.condition(arg)))
            }
            Expr::IsNull(value) => self.apply(node, Op::IsNull, vec![self.term(value)?]),
            Expr::Between(value, lo, hi) => {
                let value = self.term(value)?;
                let test = |op, end| self.apply(node, op, vec![value.clone(), self.term(end)?]);
                self.apply(node, Op::And, vec![test(Op::Ge, lo)?, test(Op::Le, hi)?])
            }
            Expr::In(value, list) => {
                let value = self.term(value)?;
                let equals = |item| self.apply(node, Op::Eq, vec![value.clone(), self.term(item)?]);
                self.fold(node, Op::Or, list.into_iter().map(equals))
            }
            Expr::Negated(test) => self.apply(node, Op::Not, vec![self.term(test)?]),
            Expr::Case { value, whens, otherwise } => self.case(node, value, whens, otherwise),
            Expr::Cast(value, ty) => {
                let value = self.term(value)?;
                node.blame();
                self.generator.cast(value, ty.parse()?)
            }
            Expr::Subscripts(array, selectors) => self.subscripts(array, selectors),
        }
    }

    /// `CASE`, as a nest of choices that is built from the last `WHEN` outwards.
    fn case(
        &self,
        node: ParseNode,
        value: Option<ParseNode>,
        whens: Vec<(ParseNode, ParseNode)>,
        otherwise: Option<ParseNode>,
    ) -> Result<Term> {
        let value = value.map(|value| self.term(value)).transpose()?;
        let mut result = match otherwise {
            Some(otherwise) => self.term(otherwise)?,
            None => Operand::Null.into(),
        };
        for (when, then) in whens.into_iter().rev() {
            let test = match &value {
                Some(value) => self.apply(when, Op::Eq, vec![value.clone(), self.term(when)?])?,
                None => self.condition(when)?,
            };
            // In a CASE, a null condition is false.
            let test = self.apply(when, Op::Coalesce, vec![test, truth(false)?])?;
            result = self.apply(node, Op::Where, vec![test, self.term(then)?, result])?;
        }
        Ok(result)
    }

    /// Picks the bands first, wherever they are written, and then applies all indexes at once.
    fn subscripts(&self, array: ParseNode, selectors: Vec<Selector>) -> Result<Term> {
        let mut term = self.term(array)?;
        let mut indexes = Vec::new();
        for selector in selectors {
            match selector {
                Selector::Band(name) => term = self.generator.band(term, &BandRef::Name(name))?,
                Selector::Index(index) => indexes.push(self.term(index)?),
            }
            array.blame();
        }
        if indexes.is_empty() { Ok(term) } else { self.generator.subscript(term, indexes) }
    }
}

fn truth(value: bool) -> Result<Term> {
    let array = ops::scalar(CellType::Bool, Some(Scalar::Int(value.into())))?;
    Ok(Operand::Array(array).into())
}

fn operator(sign: &str, operands: usize) -> Op {
    let found = match (sign, operands) {
        ("-", 1) => Some(Op::Neg),
        ("=", _) => Some(Op::Eq),
        ("<>", _) => Some(Op::Ne),
        // An operation that has no sign gives its name as its symbol.
        _ => Op::ALL.iter().copied().find(|op| op.symbol() == sign && op.name() != sign),
    };
    found.unwrap_or_else(|| {
        refuse(
            ERRCODE_UNDEFINED_FUNCTION,
            format!("operator {sign} is not available in md_generate"),
            None,
        )
    })
}

fn function(name: &str) -> Op {
    let bare = name.strip_prefix("md_").unwrap_or(name);
    let found = FUNCTIONS.iter().find(|(own, _)| *own == bare);
    found.map(|&(_, op)| op).unwrap_or_else(|| {
        let names: Vec<&str> = FUNCTIONS.iter().map(|&(name, _)| name).collect();
        let hint = format!("The functions are pi, {}. md_map applies any other.", names.join(", "));
        refuse(
            ERRCODE_UNDEFINED_FUNCTION,
            format!("function {name} is not available in md_generate"),
            Some(&hint),
        )
    })
}
