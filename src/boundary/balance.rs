//! The flow through the boundaries that prescribe it. Where a piece of the domain is closed, as much has to leave as
//! enters.

use super::constraints::Constraints;
use super::terms::{Essential, WallTerms};
use crate::algebra::{Point, identity};
use crate::error::{Error, Result, describe, listed, quoted, rounded, to_digits};
use crate::fem::{FacetPoint, Space, facet_points, own_points};
use std::collections::BTreeMap;

/// Integrals over a wall, in one piece of the domain.
#[derive(Clone, Copy, Default)]
struct Fluxes {
    /// ∫ u·n, ∫ |u·n| and ∫ |u| of the velocity that its data ask for.
    net: f64,
    gross: f64,
    speed: f64,
    /// ∫ u·n of the velocity that it gets.
    on_mesh: f64,
}

fn through(space: &Space, constraints: &Constraints, point: &FacetPoint) -> f64 {
    let values = space.facet_nodes(point.facet).zip(point.basis).map(|(node, phi)| phi * constraints.value_at(node));
    point.area * values.sum::<Point>().dot(&point.normal)
}

/// For each piece in which the wall prescribes a flow.
fn fluxes(space: &Space, wall: &WallTerms, constraints: &Constraints) -> BTreeMap<usize, Fluxes> {
    let mut sums = vec![[0.0; 4]; space.piece_count];
    if wall.crossing.iter().any(|velocity| *velocity != Point::zeros()) {
        for (i, point) in own_points(space, &facet_points(space, &wall.facets)) {
            let velocity = &wall.crossing[i];
            let ([net, gross, speed, on_mesh], flux) =
                (&mut sums[space.piece_behind(point.facet)], velocity.dot(&point.normal));
            *net += point.area * flux;
            *gross += point.area * flux.abs();
            *speed += point.area * velocity.norm();
            *on_mesh += if wall.traits.is_weak { point.area * flux } else { through(space, constraints, point) };
        }
    }
    let sums = space.communicator().sum(sums).into_iter().enumerate().filter(|(_, sums)| *sums != [0.0; 4]);
    sums.map(|(piece, [net, gross, speed, on_mesh])| (piece, Fluxes { net, gross, speed, on_mesh })).collect()
}

/// Refuses an imbalance in the data. One that only the mesh causes is left to the solver.
pub fn check_flux(
    space: &Space,
    walls: &[WallTerms],
    constraints: &Constraints,
    is_closed: &[bool],
    warnings: &mut Vec<String>,
) -> Result<()> {
    let mut pieces = BTreeMap::<usize, Vec<(&str, Fluxes)>>::new();
    for wall in walls.iter().filter(|_| is_closed.contains(&true)) {
        for (piece, fluxes) in fluxes(space, wall, constraints).into_iter().filter(|(piece, _)| is_closed[*piece]) {
            pieces.entry(piece).or_default().push((&wall.name, fluxes));
        }
    }
    for (piece, parts) in pieces {
        let total = |part: fn(&Fluxes) -> f64| parts.iter().map(|(_, fluxes)| part(fluxes)).sum::<f64>();
        let (net, gross, on_mesh) = (total(|sum| sum.net), total(|sum| sum.gross), total(|sum| sum.on_mesh));
        // Facets shrink a round opening by about a hundredth, and tilt against a tangential velocity.
        let mesh_error = 1e-2 * gross + 1e-3 * total(|sum| sum.speed);
        if net.abs() > mesh_error + (net - on_mesh).abs().min(gross / 4.0) {
            let parts = parts.iter().map(|(name, fluxes)| format!("{} through {}", rounded(fluxes.net), quoted(name)));
            return Err(Error::input(format!(
                "there is no solution: {} is closed, and the net outward flux is {} ({})",
                describe_piece(space, piece),
                rounded(net),
                listed(parts)
            ))
            .at_key("boundary")
            .help("balance inflow and outflow, or open a boundary with the type `outflow` or `traction`"));
        }
        if on_mesh.abs() > 0.1 * mesh_error {
            warnings.push(format!(
                "on this mesh, inflow and outflow differ by {} of {} in all; the difference is spread over {}",
                rounded(on_mesh.abs()),
                rounded(gross),
                describe_piece(space, piece)
            ));
        }
    }
    Ok(())
}

fn describe_piece(space: &Space, piece: usize) -> String {
    let mesh = &space.mesh;
    let cell =
        (0..mesh.cell_count()).find(|&cell| space.piece_of_cell(cell) == piece).filter(|_| space.piece_count > 1);
    let centre = cell.map(|cell| describe(&mesh.map(cell).position(&mesh.simplex.centre()), mesh.dimension()));
    mesh.communicator
        .first(centre)
        .map_or("the domain".into(), |centre| format!("the part of the domain around {centre}"))
}

pub fn warning_of_closed_pieces(space: &Space, is_closed: &[bool]) -> Option<String> {
    let first = is_closed.iter().rposition(|closed| *closed).filter(|_| space.piece_count > 1)?;
    Some(format!(
        "walls close off {} of the {} parts of the domain, such as {}; nothing sets the pressure constant in such a \
         part, so its mean is taken as zero",
        is_closed.iter().filter(|closed| **closed).count(),
        space.piece_count,
        describe_piece(space, first)
    ))
}

/// For the inlets and outlets whose velocity another boundary overrules on their rim.
pub fn warnings_of_rims(
    space: &Space,
    walls: &[WallTerms],
    constraints: &Constraints,
    corner_angle: f64,
) -> Vec<String> {
    /// Of a boundary's own flux.
    const TOLERATED: f64 = 5e-3;
    let warning = |wall: &WallTerms| {
        let total = |constraints: &Constraints| {
            let sums = fluxes(space, wall, constraints).into_values();
            sums.fold([0.0; 3], |[a, b, c], sum| [a + sum.on_mesh, b + sum.gross, c + sum.speed])
        };
        let [found, gross, _] = Some(total(constraints)).filter(|[_, gross, speed]| *gross > 0.01 * speed)?;
        let [wanted, ..] = total(&Constraints::new(std::slice::from_ref(wall), space.mesh.dimension(), corner_angle));
        ((found - wanted).abs() > TOLERATED * gross).then(|| {
            let [found, wanted] = [found, wanted].map(|flux| to_digits(flux.abs(), 4));
            format!(
                "on the boundary {}, the flux is {found} and not {wanted}, because the boundary next to it sets the \
                 velocity on its rim; give a `velocity` that fits there, as a developed profile does, or refine the \
                 mesh at the rim",
                quoted(&wall.name)
            )
        })
    };
    walls.iter().filter_map(warning).collect()
}

/// Changes the given normal velocities in proportion, until no net flux is left in a closed piece. Else what the mesh
/// leaves over could have to pass a stiff layer, at a great pressure.
pub fn cancel_net_flux(space: &Space, walls: &[WallTerms], is_closed: &[bool], constraints: &mut Constraints) {
    if !is_closed.contains(&true) || !space.communicator().any(walls.iter().any(|wall| !wall.crossing.is_empty())) {
        return;
    }
    // ∫ φ n for each constrained node; and each piece's net flux, and the gross flux that can be changed.
    let (mut moments, mut sums) = (vec![Point::zeros(); constraints.values.len()], vec![[0.0; 2]; space.piece_count]);
    for wall in walls.iter().filter(|wall| !matches!(wall.essential, Essential::Periodic)) {
        for (i, point) in facet_points(space, &wall.facets).iter().enumerate() {
            let (net, share) =
                (&mut sums[space.piece_behind(point.facet)][0], f64::from(space.mesh.is_own_facet(point.facet)));
            if wall.traits.is_weak {
                *net += share * point.area * wall.speeds[i];
                continue;
            }
            *net += share * through(space, constraints, point);
            let skipped = if space.element.vertices_carry_flux(space.simplex()) { 0 } else { space.mesh.dimension() };
            for (node, phi) in space.facet_nodes(point.facet).zip(point.basis).skip(skipped) {
                if let Ok(index) = constraints.projectors.nodes.binary_search(&node) {
                    moments[index] += point.area * phi * point.normal;
                }
            }
        }
    }
    let Constraints { projectors, values, .. } = constraints;
    for (((node, free), value), moment) in projectors.iter().zip(&*values).zip(&mut moments) {
        *moment = (identity(space.mesh.dimension()) - free) * *moment;
        sums[space.piece(node)][1] += f64::from(space.is_own(node)) * moment.dot(value).abs();
    }
    let sums = space.communicator().sum(sums);
    for (((node, _), value), moment) in projectors.iter().zip(values).zip(moments) {
        let [net, gross] = sums[space.piece(node)];
        if is_closed[space.piece(node)] && net.abs() < gross && moment != Point::zeros() {
            *value -= net / gross * moment.dot(value).abs() / moment.norm_squared() * moment;
        }
    }
}
