//! The scalars' fluxes through the boundaries, their ranges and their errors.
//!
//! Where a scalar has a given value, its diffusive flux comes from the nodes' reactions, so that all fluxes balance.
//! Where two such boundaries share a node, each takes what the gradient on its own facets explains, and the rest goes by area.

use super::summary::ScalarSummary;
use crate::algebra::{Point, Tensor, threads, velocity_of};
use crate::boundary::ScalarWall;
use crate::case::ScalarCondition;
use crate::error::{Result, quoted, to_digits};
use crate::expression::Field;
use crate::fem::{FacetPoint, Rule, Space, facet_points, facet_viscosities, points_on};
use crate::mesh::{Barycentric, Location};
use crate::physics::{Flow, FlowEquations, ScalarEquation, ScalarSolution};
use indexmap::IndexMap;
use nalgebra::{Matrix6, Vector6};
use std::collections::BTreeMap;

/// What a time step records of a scalar.
pub struct ScalarTotals {
    pub name: String,
    pub mean: f64,
    pub fluxes: IndexMap<String, f64>,
}

fn each<'a>(
    equations: &'a FlowEquations,
    flow: &'a Flow,
) -> impl Iterator<Item = (&'a ScalarEquation, &'a ScalarSolution)> {
    equations.scalars.iter().zip(&flow.scalars)
}

pub fn scalar_fluxes(equations: &FlowEquations, flow: &Flow) -> Result<Vec<ScalarTotals>> {
    let (space, walls) = (equations.space(), &equations.boundaries.walls);
    let products = basis_products(space);
    let totals = |(equation, solution): (&ScalarEquation, &ScalarSolution)| {
        let mut fluxes = space.communicator().agree(reactions(equations, equation, solution))?;
        for ((flux, wall), law) in fluxes.iter_mut().zip(walls).zip(&equation.boundaries.walls) {
            *flux += threads::sum(wall.facets.len(), |k| {
                through(space, flow, solution, law, (k, wall.facets[k]), &products)
            });
        }
        Ok(ScalarTotals {
            name: equation.name.clone(),
            mean: equation.integral(&solution.values) / equations.discretisation.volume(),
            fluxes: walls.iter().map(|wall| wall.name.clone()).zip(space.communicator().sum(fluxes)).collect(),
        })
    };
    each(equations, flow).map(totals).collect()
}

/// The mean of the product of each two basis functions over a flat facet.
fn basis_products(space: &Space) -> Matrix6<f64> {
    let (simplex, nodes) = (space.simplex(), space.simplex().side_nodes(0));
    let at_point = |(on_side, weight): &(Barycentric, f64)| {
        let mut at = [0.0; 4];
        (0..simplex.dimension()).for_each(|k| at[nodes[k]] = on_side[k]);
        let basis = Vector6::from_fn(|k, _| nodes.get(k).map_or(0.0, |&node| simplex.basis(&at)[node]));
        *weight * basis * basis.transpose()
    };
    Rule::on_side(simplex).points.iter().map(at_point).sum()
}

/// What is carried through a wall's facet with this index, and what its law lets diffuse.
fn through(
    space: &Space,
    flow: &Flow,
    solution: &ScalarSolution,
    law: &ScalarWall,
    (index, facet): (usize, u32),
    basis_products: &Matrix6<f64>,
) -> f64 {
    let mut nodal = [[0.0; 4]; 6];
    for (own, node) in nodal.iter_mut().zip(space.facet_nodes(facet)) {
        *own = *flow.nodes.node(node as usize);
        own[3] = solution.values.node(node as usize)[0];
    }
    let is_sealed = law.fluxes.is_empty() && nodal.iter().all(|own| own[..3] == [0.0; 3]);
    if is_sealed || !space.mesh.is_own_facet(facet) {
        return 0.0;
    }
    if law.fluxes.is_empty() && !space.mesh.curved[space.mesh.cell_behind(facet)] {
        let normal = space.mesh.flat_area_normal(facet);
        let rates = Vector6::from(nodal.map(|own| velocity_of(&own).dot(&normal)));
        return rates.dot(&(basis_products * Vector6::from(nodal.map(|own| own[3]))));
    }
    let at_point = |(point, i): (FacetPoint, usize)| {
        let here: nalgebra::Vector4<f64> =
            nodal.iter().zip(point.basis).map(|(own, phi)| phi * nalgebra::Vector4::from(*own)).sum();
        let speed = here.xyz().dot(&point.normal) + law.transfers.get(i).unwrap_or(&0.0);
        point.area * (speed * here.w + law.fluxes.get(i).unwrap_or(&0.0))
    };
    points_on(space, facet).zip(index * space.points_per_facet()..).map(at_point).sum()
}

/// For each boundary, this rank's part.
fn reactions(equations: &FlowEquations, equation: &ScalarEquation, solution: &ScalarSolution) -> Result<Vec<f64>> {
    const SHARED: usize = usize::MAX;
    let (space, nodes) = (equations.space(), &equation.boundaries.constraints.projectors.nodes);
    let fixed = || {
        equations
            .boundaries
            .walls
            .iter()
            .zip(&equation.boundaries.walls)
            .enumerate()
            .filter(|(_, (_, law))| law.is_fixed)
    };
    let (mut holders, place) = (vec![None; nodes.len()], |node: u32| nodes.binary_search(&node).ok());
    for (index, (wall, _)) in fixed() {
        for place in wall.facets.iter().flat_map(|&facet| space.facet_nodes(facet)).filter_map(place) {
            holders[place] = Some(if holders[place].is_none_or(|own| own == index) { index } else { SHARED });
        }
    }
    // By the node's place and the boundary: the estimate, and the area.
    let mut claims = BTreeMap::<(usize, usize), [f64; 2]>::new();
    let shared = |node: u32| place(node).filter(|&place| holders[place] == Some(SHARED));
    for (index, (wall, _)) in fixed().filter(|_| holders.contains(&Some(SHARED))) {
        let facets =
            wall.facets.iter().copied().filter(|&facet| space.facet_nodes(facet).any(|node| shared(node).is_some()));
        let points = facet_points(space, &Vec::from_iter(facets));
        for (point, diffusivity) in points.iter().zip(facet_viscosities(&equation.terms, &points)?) {
            let gradient: Tensor =
                space.gradients_in(&solution.values, point.place(space).cell, [&point.at].into_iter()).sum();
            for (place, phi) in
                space.facet_nodes(point.facet).zip(point.basis).filter_map(|(node, phi)| Some((shared(node)?, phi)))
            {
                let [estimate, area] = claims.entry((place, index)).or_default();
                (*estimate, *area) =
                    (*estimate - point.area * phi * diffusivity * (gradient * point.normal).x, *area + point.area);
            }
        }
    }
    let mut fluxes = vec![0.0; equation.boundaries.walls.len()];
    for (place, &reaction) in
        solution.reactions.iter().enumerate().filter(|(place, _)| space.is_own(nodes[*place] as usize))
    {
        if let Some(flux) = holders[place].and_then(|holder| fluxes.get_mut(holder)) {
            *flux += reaction;
            continue;
        }
        let own = claims.range((place, 0)..(place + 1, 0));
        let [explained, area] = [0, 1].map(|k| own.clone().map(|(_, claim)| claim[k]).sum::<f64>());
        own.for_each(|(&(_, index), claim)| fluxes[index] += claim[0] + (reaction - explained) * claim[1] / area);
    }
    Ok(fluxes)
}

pub fn scalar_summaries(equations: &FlowEquations, flow: &Flow) -> Result<IndexMap<String, ScalarSummary>> {
    let summary = |((equation, solution), totals): ((&ScalarEquation, &ScalarSolution), ScalarTotals)| {
        let [min, max] = range(equations.space(), solution.values.iter().map(|node| node[0]));
        let error_l2 =
            equation.fields.exact.as_ref().map(|exact| error(equations.space(), solution, exact)).transpose()?;
        Ok((totals.name, ScalarSummary { mean: totals.mean, min, max, flux: totals.fluxes, error_l2 }))
    };
    each(equations, flow).zip(scalar_fluxes(equations, flow)?).map(summary).collect()
}

fn range(space: &Space, values: impl Iterator<Item = f64>) -> [f64; 2] {
    let [least, most] = values.fold([f64::MAX, f64::MIN], |[least, most], own| [least.min(own), most.max(own)]);
    [space.communicator().min(least), space.communicator().max(most)]
}

/// In the L² norm.
fn error(space: &Space, solution: &ScalarSolution, exact: &Field) -> Result<f64> {
    let (mesh, rule) = (&space.mesh, &Rule::for_errors(space.simplex()).points);
    let in_run = |cells: std::ops::Range<usize>| {
        let points = cells.flat_map(|cell| {
            let map = mesh.map(cell);
            rule.iter().map(move |&(at, weight)| {
                let value = space.scalar_at(&solution.values, Location { cell, at });
                (map.position(&at), (value, weight * map.linear_gradients(&at, 1.0).1))
            })
        });
        let (positions, found): (Vec<Point>, Vec<_>) = points.unzip();
        Ok(exact
            .values(&positions)?
            .iter()
            .zip(found)
            .map(|(wanted, (value, volume))| volume * (value - wanted).powi(2))
            .sum::<f64>())
    };
    let square = threads::map(threads::runs(mesh.own_cell_count(), 256), in_run).into_iter().sum::<Result<f64>>();
    Ok(mesh.communicator.sum(mesh.communicator.agree(square)?).sqrt())
}

pub fn scalar_warnings(equations: &FlowEquations, flow: &Flow, is_steady: bool) -> Vec<String> {
    let of_scalar = |(equation, solution)| {
        inflow_warnings(equations, flow, equation).into_iter().chain(overshoot_warning(equation, solution, is_steady))
    };
    each(equations, flow).flat_map(of_scalar).collect()
}

/// Of the boundaries through which the fluid enters, with nothing to say what it brings.
fn inflow_warnings(equations: &FlowEquations, flow: &Flow, equation: &ScalarEquation) -> Vec<String> {
    let (space, speed) = (equations.space(), flow.greatest_speed(equations));
    let natural = equations
        .boundaries
        .walls
        .iter()
        .zip(&equation.fields.conditions)
        .filter(|(_, own)| matches!(own, ScalarCondition::Natural));
    let enters = |facets: &[u32]| {
        let area =
            space.mesh.own_facets(facets).into_iter().flat_map(|facet| points_on(space, facet)).map(|point| point.area);
        flow.flux_through(equations, facets) < -0.01 * speed * space.communicator().sum(area.sum::<f64>())
    };
    let warning = |name: &str| {
        format!(
            "the fluid enters through {}, where {} has no condition, so what it brings in is not decided; give it a `value` there",
            quoted(name),
            quoted(&equation.name)
        )
    };
    natural.filter(|(wall, _)| enters(&wall.facets)).map(|(wall, _)| warning(&wall.name)).collect()
}

/// With no source, a scalar stays between the values that it is given. A front that is thinner than a cell does not.
fn overshoot_warning(equation: &ScalarEquation, solution: &ScalarSolution, is_steady: bool) -> Option<String> {
    const TOLERATED: f64 = 0.1;
    let (space, fields) = (&equation.terms.space, &equation.fields);
    let is_plain =
        fields.conditions.iter().all(|own| matches!(own, ScalarCondition::Natural | ScalarCondition::Value(_)));
    if !is_plain || fields.source.is_some() || fields.changes {
        return None;
    }
    let start = equation.initial_range.into_iter().filter(|_| !is_steady);
    let [low, high] = range(space, equation.boundaries.constraints.values.iter().map(|value| value.x).chain(start));
    let [least, most] = range(space, solution.values.iter().map(|node| node[0]));
    let share = (low - least).max(most - high) / (high - low);
    (high > low && share > TOLERATED).then(|| {
        format!(
            "the mesh does not resolve the fronts or layers of {}, which leaves the range of its given values by {} %; refine the \
             mesh there, or smooth the given values",
            quoted(&equation.name),
            to_digits(100.0 * share, 2)
        )
    })
}
