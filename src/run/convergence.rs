//! A case on ever finer meshes.

use super::memory::Size;
use super::problem::Problem;
use super::session::Session;
use super::solution::Solution;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::output::{CONVERGENCE_COLUMNS, Files, Ownership, Plot};
use crate::post::summary::Summary;
use crate::solver::Method;
use indexmap::IndexMap;
use serde::Serialize;
use std::io::Write;
use std::path::Path;

const FILES: [&str; 2] = ["convergence.csv", "convergence.svg"];

#[derive(Default, Serialize)]
pub struct Convergence {
    pub levels: Vec<Summary>,
    /// Between the last two levels.
    pub orders: IndexMap<String, Option<f64>>,
    /// On each level: the errors; or with no exact solution, the largest changes from the level before.
    #[serde(skip)]
    pub measures: IndexMap<String, Vec<Option<f64>>>,
}

impl Convergence {
    /// `check` runs when the input has proved good. `progress` is told of each solved level.
    pub fn new(
        case: &Case,
        levels: usize,
        session: &mut Session,
        check: impl Fn() -> Result<()> + Sync,
        progress: impl Fn(usize, &Summary),
    ) -> Result<Self> {
        if case.adapt.is_some() {
            let error = Error::input("`converge` refines every cell, and this case adapts its mesh").at_key("adapt");
            return Err(
                case.locate(error.help("remove `[adapt]`; or use `run`, whose report lists the adapted meshes"))
            );
        }
        let least = if case.exact.is_some() { 2 } else { 3 };
        if levels < least {
            let reason = if case.exact.is_some() { "" } else { " where the case has no `[exact]` solution" };
            return Err(Error::input(format!("`--levels` is {levels}, and an order needs {least} meshes{reason}"))
                .help(format!("give `--levels {least}` or more")));
        }
        let (mut study, mut case, mut last) = (Self::default(), case.clone(), None);
        let may_fall_back = session.chooses_devices();
        for level in 0..levels {
            let finest_fits = |problem: &Problem| {
                let growth = ((levels - 1 - level) as f64 * problem.size.dimension as f64).exp2();
                let size = Size { unknowns: problem.size.unknowns * growth, method: Method::Gmres, ..problem.size };
                (if may_fall_back { size.on_cpu() } else { Size { is_offloaded: false, ..size } })
                    .spare_bytes(problem.space().communicator())
                    .map_err(|error| error.help("ask for fewer `--levels`, or start from a coarser mesh"))?;
                check()
            };
            let solution = session.solve_checked(&case, None, last.as_ref(), &finest_fits)?.converged()?;
            study.add(&solution);
            progress(level, &study.levels[level]);
            case.halve_cells();
            last = case.time.is_none().then_some(solution);
        }
        study.orders = study.measures.keys().map(|name| (name.clone(), study.order(name, levels - 1))).collect();
        Ok(study)
    }

    fn add(&mut self, solution: &Solution) {
        let (summary, blur) = (solution.summary().clone(), 30.0 * solution.problem.settings.tolerance);
        // A change within the solver's error, beside a quantity's `size`, counts as none, and has no order.
        let change = |size: f64, of: fn(&Summary) -> Vec<f64>| {
            let (before, now) = (of(self.levels.last()?), of(&summary));
            let largest = before.iter().zip(now).map(|(before, now)| (before - now).abs()).reduce(f64::max)?;
            Some(if largest > blur * size { largest } else { 0.0 })
        };
        let (equations, flow) = (&solution.problem.equations, &solution.solved.flow);
        let (dimension, speed) = (summary.mesh.dimension as f64, flow.greatest_speed(equations));
        let length = summary.mesh.volume.powf(dimension.recip());
        // On a symmetric wall, large stresses add up to no force.
        let known = equations.force.known_pressure.magnitude(&equations.space().mesh);
        let push = (flow.pressure_range(equations) + known) * length.powf(dimension - 1.0);
        let force = summary.boundaries.values().flat_map(|on| on.force).map(f64::abs).fold(push, f64::max);
        let stress = force / length.powf(dimension - 1.0);
        let mut measures = match &summary.errors {
            Some(errors) => vec![
                ("velocity_l2", Some(errors.velocity_l2)),
                ("velocity_h1", Some(errors.velocity_h1)),
                ("strain", Some(errors.strain)),
                ("pressure_l2", Some(errors.pressure_l2)),
            ],
            None => vec![
                ("force_change", change(force, |of| of.boundaries.values().flat_map(|on| on.force).collect())),
                (
                    "torque_change",
                    change(force * length, |of| of.boundaries.values().flat_map(|on| on.torque).collect()),
                ),
            ],
        };
        if summary.errors.is_none() && !summary.probes.is_empty() {
            measures.extend([
                ("velocity_change", change(speed, |of| of.probes.iter().flat_map(|at| at.velocity.clone()).collect())),
                ("pressure_change", change(stress, |of| of.probes.iter().map(|at| at.pressure).collect())),
            ]);
        }
        let mut measures = Vec::from_iter(measures.into_iter().map(|(name, value)| (name.to_string(), value)));
        for (name, scalar) in &summary.scalars {
            let Some(error) = scalar.error_l2 else {
                let change = |before: &Summary| {
                    let fluxes = before.scalars[name].flux.values().zip(scalar.flux.values());
                    let [largest, size] =
                        fluxes.fold([0.0f64; 2], |[most, size], (a, b)| [most.max((a - b).abs()), size.max(b.abs())]);
                    if largest > blur * size { largest } else { 0.0 }
                };
                measures.push((format!("flux_change_{name}"), self.levels.last().map(change)));
                continue;
            };
            measures.push((format!("scalar_l2_{name}"), Some(error)));
        }
        measures.into_iter().for_each(|(name, value)| self.measures.entry(name).or_default().push(value));
        self.levels.push(summary);
    }

    /// From the level before.
    pub fn order(&self, name: &str, level: usize) -> Option<f64> {
        let values = &self.measures[name];
        Some((values[level.checked_sub(1)?]? / values[level]?).log2()).filter(|order| order.is_finite())
    }

    /// Writes the table and its plot. Returns warnings.
    pub fn write(&self, folder: &Path, case: &Case) -> Result<Vec<String>> {
        let (ownership, mut files) = (Ownership::of(case), Files::default());
        let [table, plot] = FILES.map(|name| ownership.place(&folder.join(name)));
        files.add(table, |out| {
            let names: String = self.measures.keys().map(|name| format!(",{name},{name}_order")).collect();
            writeln!(out, "{CONVERGENCE_COLUMNS}{names}")?;
            for (level, Summary { mesh, unknowns, solver, seconds, .. }) in self.levels.iter().enumerate() {
                let numbers = self.measures.iter().flat_map(|(name, values)| [values[level], self.order(name, level)]);
                let rest: String = numbers.map(|number| number.map_or(",".into(), |x| format!(",{x:e}"))).collect();
                writeln!(out, "{},{unknowns},{},{:.3}{rest}", mesh.cells, solver.iterations, seconds.total)?;
            }
            Ok(())
        })?;
        files.add(plot, |out| out.write_all(self.plot().log_log()?.as_bytes()))?;
        files.commit().map(|()| ownership.warnings(folder, FILES))
    }

    fn plot(&self) -> Plot {
        let curve = |(name, values): (&String, &Vec<Option<f64>>)| {
            let order = self.orders[name].map_or(String::new(), |order| format!(", order {order:.2}"));
            let points = self.levels.iter().zip(values).filter_map(|(on, value)| Some((on.unknowns as f64, (*value)?)));
            (format!("{name}{order}"), points.collect())
        };
        let first = &self.levels[0];
        Plot {
            title: first.title.clone().unwrap_or_else(|| "Convergence".into()),
            axes: ["unknowns", if first.errors.is_some() { "error" } else { "change from the mesh before" }],
            curves: self.measures.iter().map(curve).collect(),
            references: Vec::new(),
        }
    }
}
