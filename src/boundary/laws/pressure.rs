//! `pressure`: p and the tangential velocity are given, as by Bernardi, Chacón Rebollo and Yakoubi (2014).
//!
//! The natural condition sets n·σn = 2μ n·∇u·n − p. As div u = 0, the viscous part is −2μ times the divergence along
//! the boundary, and ∫ 2μ (div u − n·∇u·n)(v·n) takes it away. That vanishes on a plane with no tangential flow.
//! [`crate::boundary::inertia`] has the term for a total pressure.

use super::windkessel;
use crate::algebra::{PRESSURE, Point, SparseMatrix};
use crate::boundary::terms::{Essential, Opening, OpeningKind, WallTerms};
use crate::boundary::wall::Wall;
use crate::error::{Error, Result};
use crate::fem::positions;

/// A node, its normal, and the given velocity. They ascend by node.
type Row = (u32, Point, Point);

pub fn law(wall: &mut Wall) -> Result<WallTerms> {
    let (mut terms, points) =
        (wall.accept(&[&["pressure", "velocity", "total"][..], &windkessel::KEYS].concat())?, wall.points());
    let (at, is_total) = (positions(&points), wall.settings.total == Some(true));
    if is_total && wall.fluid.density == 0.0 {
        wall.warn("`total` has no effect, because Stokes flow has no inertia; `fluid.equations = \"navier-stokes\"` gives it one");
    }
    let (outlet, excess) = windkessel::outlet(wall, &points)?.unzip();
    let pressures = match (wall.scalar("pressure", &wall.settings.pressure)?, wall.manufactured()) {
        (Some(given), _) => given.values(&at)?,
        (None, _) if outlet.is_some() => vec![0.0; at.len()],
        (None, Some(exact)) => {
            let density = if is_total { wall.fluid.density } else { 0.0 };
            let pressure =
                |state: &[f64]| state[PRESSURE] + density * Point::from_column_slice(&state[..3]).norm_squared() / 2.0;
            exact.state.values(&at)?.chunks(exact.state.components()).map(pressure).collect()
        }
        (None, None) => {
            return Err(Error::input("a `pressure` boundary needs its pressure")
                .at_key(wall.key("pressure"))
                .help("add `pressure = ...`"));
        }
    };
    let tractions = points
        .iter()
        .zip(pressures)
        .map(|(point, pressure)| -(pressure + excess.unwrap_or(0.0)) * point.normal)
        .collect();
    terms.opening =
        Some(Opening { kind: if is_total { OpeningKind::TotalPressure } else { OpeningKind::Pressure }, tractions });
    let stretching = wall.viscous_matrices(&points, |_, n, grad| 2.0 * n * (grad - n * n.dot(&grad)).transpose())?;

    let (nodes, normals): (Vec<u32>, Vec<Point>) = wall.normals.at_nodes(wall.facets).unzip();
    let at: Vec<Point> = nodes.iter().map(|&node| wall.space.position(node as usize)).collect();
    let given = wall.vector("velocity", &wall.settings.velocity)?;
    let field = given.as_ref().or(wall.manufactured().map(|exact| &exact.velocity));
    let velocities = field.map_or(Ok(vec![Point::zeros(); at.len()]), |field| field.vectors(&at))?;
    if given.is_some() && wall.fluid.exact.is_none() {
        wall.warn_if_normal("velocity", &velocities, &normals, "to set the flow rate, use the type `velocity`");
    }
    let rows: Vec<Row> = (0..nodes.len()).map(|i| (nodes[i], normals[i], velocities[i])).collect();
    stretching.iter().for_each(|matrix| add_stretching(matrix, &rows, wall.cells.units.force(), &mut terms));
    Ok(WallTerms { essential: Essential::Tangential(rows), outlet, ..terms })
}

/// Takes the tangential velocity from the data, and not from the flow. They differ on the rim, where a slip wall that
/// leans has its way. There the term would be a friction of either sign, which can outweigh that of a long slip length.
fn add_stretching(matrix: &SparseMatrix<f64>, rows: &[Row], unit: f64, terms: &mut WallTerms) {
    let mut entries = Vec::new();
    for (node, other, block) in matrix.entries() {
        let sheets = rows[rows.partition_point(|row| (row.0 as usize) < other)..].chunk_by(|a, b| a.0 == b.0).next();
        let unknown = match sheets {
            Some(&[(own, normal, velocity)]) if own as usize == other => {
                let unknown = block * normal * normal.transpose();
                let load: Point = unit * (unknown - block) * velocity;
                terms.load.extend((load != Point::zeros()).then(|| (node as u32, load.push(0.0).into())));
                unknown
            }
            _ => block,
        };
        entries.push((node as u32, other as u32, unknown));
    }
    terms.matrices.extend(Some(SparseMatrix::from_entries(entries).compacted(1.0)).filter(|matrix| matrix.rows() > 0));
}
