//! The names of the operations on cells, and of the condensers.

use serde::{Deserialize, Serialize};

use crate::cell::CellType::{self, Bool, Float64, Int64, Uint64};
use crate::cell::Scalar;
use crate::{Error, Result};

macro_rules! named {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
        pub enum $name {
            $(#[doc = concat!("`", $text, "`")] $variant,)*
        }

        impl $name {
            /// Every one, in order.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// The name of its SQL function.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)*
                }
            }

            /// The one whose SQL function has this name.
            pub fn from_name(name: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|op| op.name() == name)
            }
        }
    };
}

named! {
    /// An operation on cells. Typing rewrites some in terms of others, and those have no kernel.
    Op {
        Add = "add", Sub = "subtract", Mul = "multiply", Div = "divide", IntDiv = "md_div",
        Mod = "modulo", Pow = "raise", Neg = "negate", Abs = "abs", Sign = "sign",
        Lt = "less", Le = "less_or_equal", Gt = "greater", Ge = "greater_or_equal",
        Eq = "equal", Ne = "not_equal", Same = "same",
        And = "bit_and", Or = "bit_or", Xor = "bit_xor", Not = "bit_not",
        Shl = "shift_left", Shr = "shift_right",
        Sqrt = "sqrt", Exp = "exp", Ln = "ln", Log = "log",
        Sin = "sin", Cos = "cos", Tan = "tan", Asin = "asin", Acos = "acos", Atan = "atan",
        Sinh = "sinh", Cosh = "cosh", Tanh = "tanh", Atan2 = "md_atan2",
        Floor = "floor", Ceil = "ceil", Round = "round", Trunc = "trunc",
        Least = "md_least", Greatest = "md_greatest", Clamp = "md_clamp",
        Where = "md_where", IsNull = "md_is_null", NullIf = "md_nullif", Mask = "md_mask",
        Coalesce = "md_coalesce", Cast = "md_cast",
        Re = "md_re", Im = "md_im", Complex = "md_complex",
        Hypot = "hypot", CopySign = "copysign", Asinh = "asinh",
    }
}

impl Op {
    /// The operator's symbol, or else the function's name.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Sub | Self::Neg => "-",
            Self::Mul => "*",
            Self::Div => "/",
            Self::Mod => "%",
            Self::Pow => "^",
            Self::Lt => "<",
            Self::Le => "<=",
            Self::Gt => ">",
            Self::Ge => ">=",
            Self::Eq => "==",
            Self::Ne => "!==",
            Self::And => "&",
            Self::Or => "|",
            Self::Xor => "#",
            Self::Not => "~",
            Self::Shl => "<<",
            Self::Shr => ">>",
            _ => self.name(),
        }
    }

    /// The operation as a user would write it.
    pub(crate) fn show(self, args: &[String]) -> String {
        match args {
            [left, right] if self.symbol() != self.name() => {
                format!("({left} {} {right})", self.symbol())
            }
            _ => format!("{}({})", self.symbol(), args.join(", ")),
        }
    }
}

named! {
    /// A way to reduce many cells to one.
    Condenser {
        All = "md_all", Some = "md_some", Count = "md_count", CountTrue = "md_count_true",
        Sum = "md_sum", Product = "md_product", Avg = "md_avg", Min = "md_min", Max = "md_max",
        VarPop = "md_var_pop", VarSamp = "md_var_samp",
        StddevPop = "md_stddev_pop", StddevSamp = "md_stddev_samp", Median = "md_median",
    }
}

impl Condenser {
    /// The type of the result along axes.
    pub(crate) fn result_type(self, cells: CellType) -> CellType {
        match self {
            Self::All | Self::Some | Self::Min | Self::Max => cells,
            Self::Sum | Self::Product if cells.is_unsigned() => Uint64,
            Self::Sum | Self::Product if !cells.is_float() => Int64,
            Self::Count | Self::CountTrue => Int64,
            _ => Float64,
        }
    }

    /// The type that cells are converted to before they are folded.
    pub(crate) fn input_type(self, cells: CellType) -> Result<CellType> {
        match self {
            Self::All | Self::Some | Self::CountTrue if cells != Bool => {
                Err(Error::WrongType { operation: self.name(), expected: "bool", actual: cells })
            }
            Self::Product
            | Self::VarPop
            | Self::VarSamp
            | Self::StddevPop
            | Self::StddevSamp
            | Self::Median => Ok(self.result_type(cells)),
            _ => Ok(cells),
        }
    }
}

/// A condenser with its parameter.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Reducer {
    pub(crate) condenser: Condenser,
    /// Which quantile [`Condenser::Median`] takes.
    pub(crate) quantile: Scalar,
}

impl Reducer {
    /// Takes a quantile from 0 to 1, where the median takes 0.5.
    pub fn quantile(quantile: f64) -> Result<Self> {
        if !(0.0..=1.0).contains(&quantile) {
            return Err(Error::Argument(format!("quantile {quantile} is not between 0 and 1")));
        }
        Ok(Self { condenser: Condenser::Median, quantile: Scalar::Float(quantile) })
    }
}

impl From<Condenser> for Reducer {
    fn from(condenser: Condenser) -> Self {
        Self { condenser, quantile: Scalar::Float(0.5) }
    }
}

/// Reads a condenser's name, with or without its `md_`.
impl std::str::FromStr for Condenser {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let short = |condenser: &Self| &condenser.name()["md_".len()..];
        let found =
            Self::ALL.iter().find(|condenser| short(condenser) == name.trim_start_matches("md_"));
        found.copied().ok_or_else(|| {
            let name = crate::message::excerpt(name);
            let names = Self::ALL.iter().map(short).collect::<Vec<_>>();
            Error::Argument(format!(
                "unknown condenser \"{name}\", expected one of {}",
                names.join(", ")
            ))
        })
    }
}
