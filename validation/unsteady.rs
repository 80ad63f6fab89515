//! The benchmarks of transient flow.

use crate::table::{columns, row, short, table};
use crate::{Outcome, solve};
use slipflow::{Case, DeviceKind, Options, Session};

/// Some columns of the series of an example.
fn series<const N: usize>(example: &str, names: [&str; N]) -> Outcome<[Vec<f64>; N]> {
    let (folder, case) = (tempfile::tempdir()?, Case::load(example, &["output.fields=false"])?);
    Session::new(&Options::on(DeviceKind::Cpu))?.run(&case, &folder)?;
    columns(&folder.path().join("series.csv"), names)
}

/// The last whole period of a signal, between two rises through zero: its length, and its steps.
fn last_period(times: &[f64], signal: &[f64]) -> Outcome<(f64, std::ops::Range<usize>)> {
    let mut rises = (1..signal.len()).rev().filter(|&k| signal[k - 1] < 0.0 && signal[k] >= 0.0);
    let (last, first) = rises.next().zip(rises.next()).ok_or("the flow does not swing")?;
    let zero = |k: usize| times[k] - (times[k] - times[k - 1]) * signal[k] / (signal[k] - signal[k - 1]);
    Ok((zero(last) - zero(first), first..last))
}

fn largest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::MIN, f64::max)
}

pub fn street() -> Outcome {
    let [times, drag, lift] = series("vortex-street", ["time", "force_x cylinder", "force_y cylinder"])?;
    let (period, steps) = last_period(&times, &lift)?;
    let ours = [20.0 * largest(&drag[steps.clone()]), 20.0 * largest(&lift[steps]), 0.1 / period];
    Ok(table(&[
        row(&["", "largest drag", "largest lift", "Strouhal number"], []),
        row(&["ours"], ours.map(|value| format!("{value:.4}"))),
        row(&["FeatFlow", "3.2274", "0.9866", "0.3018"], []),
    ]))
}

pub fn obstacle() -> Outcome {
    let [times, flux, lift] = series("obstacle", ["time", "flux outlet", "force_y obstacle"])?;
    let (period, steps) = last_period(&times, &lift)?;
    let speed = flux[steps.clone()].iter().sum::<f64>() / steps.len() as f64 / 5.0;
    Ok(table(&[
        row(&["mean speed", "Reynolds number", "largest lift force", "period", "Strouhal number"], []),
        row(&[], [speed, 55.0 * speed, largest(&lift[steps]), period, 1.0 / (period * speed)].map(short)),
    ]))
}

pub fn pipe() -> Outcome {
    let mut rows = vec![row(&["t", "velocity's error", "pressure's error"], [])];
    for end in ["time.end=1.125", "time.end=1.25"] {
        // Against an exact solution of zero, the errors are the flow's own norms.
        let [errors, norms] =
            [&[end][..], &[end, "exact.velocity=[0, 0, 0]"]].map(|changes| solve("pulsating-pipe", changes));
        let (errors, norms) = errors?.errors.zip(norms?.errors).ok_or("the case has no exact solution")?;
        let swing = 2.0 * std::f64::consts::PI * (std::f64::consts::PI / 3.0).sqrt();
        let shares = [errors.velocity_l2 / norms.velocity_l2, errors.pressure_l2 / swing];
        rows.push(row(&[&end["time.end=".len()..]], shares.map(|share| format!("{} %", short(100.0 * share)))));
    }
    Ok(table(&rows))
}
