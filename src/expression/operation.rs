//! The functions that formulas are made of.

/// Declares an operation once, for single numbers and for batches.
macro_rules! operations {
    ($name:ident($($argument:ident),+) { $($variant:ident => $value:expr,)+ }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $name { $($variant),+ }

        impl $name {
            pub fn of(self, $($argument: f64),+) -> f64 {
                match self { $(Self::$variant => $value),+ }
            }

            /// The choice stands outside the loops, so that they vectorise.
            #[inline(always)]
            pub fn of_each(self, $($argument: &[f64],)+ out: &mut [f64]) {
                $(let $argument = &$argument[..out.len()];)+
                let at = |i: usize| ($($argument[i],)+);
                operations!(@loops self, out, at, ($($argument,)+), $($variant => $value,)+)
            }
        }
    };
    (@loops $self:ident, $out:ident, $at:ident, $arguments:pat, $($variant:ident => $value:expr,)+) => {
        match $self {
            $(Self::$variant => for i in 0..$out.len() {
                let $arguments = $at(i);
                $out[i] = $value;
            }),+
        }
    };
}

operations!(Unary(a) {
    Negate => -a,
    Sin => a.sin(),
    Cos => a.cos(),
    Tan => a.tan(),
    Asin => a.asin(),
    Acos => a.acos(),
    Atan => a.atan(),
    Sinh => a.sinh(),
    Cosh => a.cosh(),
    Tanh => a.tanh(),
    Exp => a.exp(),
    Log => a.ln(),
    Sqrt => a.sqrt(),
    Abs => a.abs(),
    Floor => a.floor(),
    Sign => if a == 0.0 { 0.0 } else { a.signum() },
    Erf => libm::erf(a),
});

// Minima and comparisons pass a NaN on, so that it is reported instead of hidden.
operations!(Binary(a, b) {
    Add => a + b,
    Subtract => a - b,
    Multiply => a * b,
    Divide => a / b,
    Power => a.powf(b),
    Atan2 => a.atan2(b),
    Mod => a - b * (a / b).floor(),
    Min => unless_nan(a, b, if a < b { a } else { b }),
    Max => unless_nan(a, b, if a < b { b } else { a }),
    Less => unless_nan(a, b, f64::from(a < b)),
    AtMost => unless_nan(a, b, f64::from(a <= b)),
    Equal => unless_nan(a, b, f64::from(a == b)),
    Unequal => unless_nan(a, b, f64::from(a != b)),
});

#[inline(always)]
fn unless_nan(a: f64, b: f64, value: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { value }
}

#[inline(always)]
pub fn select(condition: f64, then: f64, otherwise: f64) -> f64 {
    unless_nan(condition, 0.0, if condition != 0.0 { then } else { otherwise })
}

/// The functions of one argument, by name.
pub const FUNCTIONS: [(&str, Unary); 16] = [
    ("sin", Unary::Sin),
    ("cos", Unary::Cos),
    ("tan", Unary::Tan),
    ("asin", Unary::Asin),
    ("acos", Unary::Acos),
    ("atan", Unary::Atan),
    ("sinh", Unary::Sinh),
    ("cosh", Unary::Cosh),
    ("tanh", Unary::Tanh),
    ("exp", Unary::Exp),
    ("log", Unary::Log),
    ("sqrt", Unary::Sqrt),
    ("abs", Unary::Abs),
    ("floor", Unary::Floor),
    ("sign", Unary::Sign),
    ("erf", Unary::Erf),
];
