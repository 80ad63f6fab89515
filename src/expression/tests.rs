use super::*;
use crate::algebra::Point;
use crate::error::Result;
use proptest::prelude::*;

/// The value and the three derivatives at a point.
fn evaluate(text: &str, defined: &[(&str, &str)], point: Point) -> Result<Vec<f64>> {
    let (mut formulas, mut definitions) = (Formulas::default(), Definitions::default());
    defined.iter().for_each(|(name, text)| definitions.insert(name, text.to_string()));
    let formula = formulas.parse(text, &mut definitions)?;
    let [dx, dy, dz] = [0, 1, 2].map(|axis| formulas.derivative(formula, axis));
    Field::new("field", 3, &formulas, &[formula, dx, dy, dz]).values(&[point])
}

const AT: Point = Point::new(0.3, 0.7, -2.0);

#[test]
fn operators_bind_as_in_mathematics() {
    let cases = [
        ("-z^2", -4.0),
        ("2^3^2", 512.0),
        ("z**-2", 0.25),
        ("1 - z - 3", 0.0),
        ("8/z/2", -2.0),
        ("1 + 2*z < -2", 1.0),
        ("if(x >= y, 1, 2) + (z == -2) + (z != -2)", 3.0),
        ("max(z, 1e-1) + min(z, .5)", -1.9),
        ("cos(pi) + t", -1.0),
        ("if(z > 0, sqrt(z), 5)", 5.0),
    ];
    for (text, value) in cases {
        assert_eq!(evaluate(text, &[], AT).unwrap()[0], value, "{text}");
    }
}

#[test]
fn every_derivative_matches_a_difference_quotient() {
    let functions = operation::FUNCTIONS.map(|(name, _)| format!("{name}(x*y + z/100)"));
    let others = ["x^y", "z^3/y", "2^z", "x^1.5", "atan2(y, x*z)", "min(x, z*y)", "max(x*y, z)", "if(x < y, z*z, x)"];
    for text in functions.iter().map(String::as_str).chain(others) {
        let exact = evaluate(text, &[], AT).unwrap();
        for axis in 0..3 {
            let [low, high] = [-1e-6, 1e-6].map(|h| evaluate(text, &[], AT + Point::ith(axis, h)).unwrap()[0]);
            assert!(((high - low) / 2e-6 - exact[axis + 1]).abs() < 1e-7, "{text} along {axis}");
        }
    }
}

#[test]
fn definitions_come_in_any_order_and_are_shared() {
    // Written out, this would have 2^60 terms.
    let chain: Vec<_> = (0..60).map(|i| (format!("a{i}"), format!("(a{0} + a{0})/2", i + 1))).collect();
    let mut defined: Vec<_> = chain.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect();
    defined.push(("a60", "x"));
    assert_eq!(evaluate("a0", &defined, AT).unwrap(), [0.3, 1.0, 0.0, 0.0]);
}

#[test]
fn mistakes_are_named() {
    let deep = "(".repeat(5000);
    let long = "x+".repeat(60_000);
    let cases = [
        ("1 + q", "`q`"),
        ("sine(x)", "did you mean `sin`"),
        ("1,5", "decimal comma"),
        ("2x", "character 2"),
        ("(x", "`)`"),
        ("", "the end"),
        ("min(x)", "takes 2"),
        ("0 < x < 1", "(a < x)*(x < b)"),
        ("first", "`first` is defined in terms of itself"),
        ("sqrt(z)", "at (0.3, 0.7, -2) is NaN"),
        ("max(sqrt(z), 0)", "NaN"),
        (&deep, "limit of 200"),
        (&long, "limit is 100000"),
    ];
    for (text, wanted) in cases {
        let message = evaluate(text, &[("first", "second"), ("second", "first")], AT).unwrap_err().to_string();
        assert!(message.contains(wanted), "{message}");
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(2000))]

    #[test]
    fn any_text_gives_finite_values_or_an_input_error(text in "([xyz0-9.e()+*/^<,é -]|sin|if|max){0,14}") {
        match evaluate(&text, &[], AT) {
            Ok(values) => prop_assert!(values.iter().all(|value| value.is_finite())),
            Err(error) => prop_assert_eq!(error.kind(), crate::ErrorKind::Input),
        }
    }
}
