//! The benchmarks of convection and of rheology.

use crate::table::{row, short, table};
use crate::{Outcome, solve};

pub fn convection() -> Outcome {
    let graded = ["mesh.cells=[32, 32]", "mesh.map=['x - 0.1*sin(2*pi*x)', 'y - 0.1*sin(2*pi*y)']"];
    let yielding = "fluid.viscosity='2/(1e5^T + 1/(1e-3 + sqrt(2)/sqrt(shear_rate^2 + 1e-12)))'";
    let cases: [(_, &[&str], _); 4] = [
        ("Blankenbach 1a", &[], ["4.884409", "42.864947"]),
        ("Blankenbach 2a", &[graded[0], graded[1], "fluid.viscosity='1e-3^T'"], ["10.066", "480.4334"]),
        (
            "Tosi 1",
            &[graded[0], graded[1], "define.Ra=100", "fluid.viscosity='1e-5^T'"],
            ["3.409 to 3.431", "248.9 to 252.1"],
        ),
        ("Tosi 2", &[graded[0], graded[1], "define.Ra=100", yielding], ["8.522 to 8.748", "140.2 to 143.9"]),
    ];
    let mut rows = vec![row(&["case", "Nusselt number", "reference", "r.m.s. speed", "reference"], [])];
    for (name, changes, [nusselt, speed]) in cases {
        let summary = solve("convection", changes)?;
        let ours =
            [summary.scalars["T"].flux["top"], summary.rms_velocity.unwrap_or(f64::NAN)].map(|own| format!("{own:.4}"));
        rows.push(row(&[name, &ours[0], nusselt, &ours[1], speed], []));
    }
    let nusselt = solve("heated-cavity", &[""; 0])?.scalars["T"].flux["cold"];
    rows.push(row(&["heated cavity", &format!("{nusselt:.4}"), "4.522", "", ""], []));
    Ok(table(&rows))
}

pub fn shell() -> Outcome {
    let conduction = 4.0 * std::f64::consts::PI * (11.0 / 9.0) * (20.0 / 9.0);
    let mut rows = vec![row(&["`mesh.cells`", "unknowns of the flow", "Nusselt number", "mean temperature"], [])];
    for cells in ["[6, 8]", "[10, 14]"] {
        let summary = solve("shell-convection", &[format!("mesh.cells={cells}")])?;
        let figures = [summary.scalars["T"].flux["outer"] / conduction, summary.scalars["T"].mean];
        rows.push(row(&[cells, &summary.unknowns.to_string()], figures.map(|own| format!("{own:.4}"))));
    }
    rows.push(row(&["reference", "", "3.4965", "0.21559"], []));
    Ok(table(&rows))
}

pub fn rheology() -> Outcome {
    let power = |n: f64| (format!("power law, n = {n}"), format!("g^({n} - 1)"), n / (2.0 * n + 1.0));
    // The fluid yields where the stress exceeds 0.4, which is in 0.6 of the depth.
    let plastic = |name: &str, n: f64| {
        let rate = |power: f64| 0.6f64.powf(power) / power;
        (
            format!("{name}, yield stress 0.4"),
            format!("g^({n} - 1) + 0.4/g"),
            rate(2.0 + 1.0 / n) + 0.4 * rate(1.0 + 1.0 / n),
        )
    };
    let mut rows = vec![row(&["law", "flow rate's error", "Newton steps"], [])];
    for (name, law, exact) in
        [power(0.2), power(0.5), power(1.8), plastic("Bingham", 1.0), plastic("Herschel–Bulkley, n = 0.5", 0.5)]
    {
        let summary =
            solve("half-film", &["define.g='sqrt(shear_rate^2 + 1e-12)'".into(), format!("fluid.viscosity='{law}'")])?;
        let error = summary.boundaries["ends"].flow_rate.unwrap_or(f64::NAN) / exact - 1.0;
        rows.push(row(&[&name], [short(error.abs()), summary.solver.nonlinear_iterations.to_string()]));
    }
    Ok(table(&rows))
}
