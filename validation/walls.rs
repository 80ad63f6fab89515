//! The orders of the wall laws with their default settings.

use crate::table::{order, row, series, short, table};
use crate::{Outcome, errors, solve};
use slipflow::Summary;

const ELEMENTS: [(&str, &str); 2] = [("Taylor–Hood", "method.element=taylor-hood"), ("MINI", "method.element=mini")];

/// The case with each value of a key.
fn sweep(case: &str, changes: &[&str], key: &str, values: &[&str]) -> Outcome<Vec<Summary>> {
    values.iter().map(|value| Ok(solve(case, &[changes, &[&format!("{key}={value}")]].concat())?)).collect()
}

fn gradient_errors(levels: &[Summary]) -> Vec<f64> {
    levels.iter().map(|summary| errors(summary)[1]).collect()
}

fn pressure_errors(levels: &[Summary]) -> Vec<f64> {
    levels.iter().map(|summary| errors(summary)[2]).collect()
}

pub fn defaults() -> Outcome {
    let mut rows = vec![row(&["keys", "Taylor–Hood, curved", "Taylor–Hood, straight", "MINI"], [])];
    for keys in [
        "method='strong'",
        "method='nitsche'",
        "method='multiplier'",
        "method='multiplier', multiplier='p1'",
        "method='multiplier', bubbles=true",
        "method='penalty'",
    ] {
        let wall = format!("boundary.wall={{type='slip', flux=0, {keys}}}");
        let cell = |cells: &str| {
            let errors = gradient_errors(&sweep("round-wall", &[&wall, cells], "mesh.cells", &["64", "128"])?);
            Ok(format!("{}, order {}", short(errors[1]), order(&errors)))
        };
        let cells = ["mesh.curved=true", "mesh.curved=false", ELEMENTS[1].1].into_iter().map(cell);
        rows.push(row(&[&format!("`{keys}`")], cells.collect::<Outcome<Vec<_>>>()?));
    }
    Ok(table(&rows))
}

pub fn ball() -> Outcome {
    let mut rows = vec![row(&["‖∇e‖", "3,072 cells", "24,576", "196,608", "order"], [])];
    rows.push(row(&["Bänsch and Deckelnick"], series(&[0.4530, 0.1224, 0.03301])));
    for (name, change) in [("curved cells", "mesh.curved=true"), ("straight cells", "mesh.curved=false"), ELEMENTS[1]] {
        rows.push(row(&[name], series(&gradient_errors(&sweep("ball", &[change], "mesh.cells", &["8", "16", "32"])?))));
    }
    Ok(table(&rows))
}

pub fn layton() -> Outcome {
    let mut rows =
        vec![row(&["element", "method", "‖∇e‖: 8 cells across", "16", "32", "64", "order", "pressure's order"], [])];
    for (element, change) in ELEMENTS {
        for method in ["multiplier", "penalty"] {
            let (wall, meshes) =
                (format!("boundary.walls.method={method}"), ["[24, 8]", "[48, 16]", "[96, 32]", "[192, 64]"]);
            let levels = sweep("weak-channel", &[change, &wall], "mesh.cells", &meshes)?;
            let cells = series(&gradient_errors(&levels)).into_iter().chain([order(&pressure_errors(&levels))]);
            rows.push(row(&[element, method], cells));
        }
    }
    let (fine, epsilons) =
        (["boundary.walls.method=penalty", "mesh.cells=[384, 128]"], ["0.04", "0.02", "0.01", "0.005"]);
    let penalised = gradient_errors(&sweep("weak-channel", &fine, "boundary.walls.epsilon", &epsilons)?);
    let by_epsilon =
        [row(&["ε"], epsilons.into_iter().chain(["order in ε"]).map(String::from)), row(&["‖∇e‖"], series(&penalised))];
    Ok(format!("{}\n{}", table(&rows), table(&by_epsilon)))
}

pub fn tresca() -> Outcome {
    let mut rows = vec![row(&["element", "figure", "8 cells across", "16", "32", "64", "order"], [])];
    for (element, change) in ELEMENTS {
        let meshes = ["[16, 8]", "[32, 16]", "[64, 32]", "[128, 64]"];
        let levels = sweep("threshold", &[change], "mesh.cells", &meshes)?;
        rows.push(row(&[element, "‖∇e‖"], series(&gradient_errors(&levels))));
        rows.push(row(&[element, "pressure's error"], series(&pressure_errors(&levels))));
        let each = |of: fn(&Summary) -> String| levels.iter().map(of).chain([String::new()]);
        rows.push(row(&[element, "speed at x = −1/2"], each(|summary| short(summary.probes[0].velocity[0]))));
        rows.push(row(&[element, "Newton steps"], each(|summary| summary.solver.nonlinear_iterations.to_string())));
    }
    Ok(table(&rows))
}
