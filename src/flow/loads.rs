//! The right-hand side, and whether the free rigid motions let it have a steady answer.

use crate::algebra::{Node, Point, add_velocity, describe, ordered_sum, rounded, velocity_of};
use crate::boundary::{Boundaries, LinearPressure, RigidMotion};
use crate::case::{Physics, Scope};
use crate::error::{Error, Result};
use crate::fem::{CellTerms, Space, load};
use nalgebra::Vector2;
use rayon::prelude::*;

/// The body force, the walls' loads and any pressure drop, in the solver's units.
pub fn right_hand_side(
    terms: &CellTerms,
    physics: &Physics,
    boundaries: &Boundaries,
    linear_pressure: &mut LinearPressure,
    scope: &mut Scope,
    warnings: &mut Vec<String>,
) -> Result<Vec<Node>> {
    let mut loads = match &physics.force {
        Some(force) => load(&terms.space, force)?,
        None => bytemuck::zeroed_vec(terms.space.node_count),
    };
    for &(node, force) in boundaries.walls.iter().flat_map(|wall| &wall.load) {
        add_velocity(&mut loads[node as usize], force);
    }
    linear_pressure.add_load(&terms.space, &boundaries.walls, scope, &mut loads)?;
    if !boundaries.rigid.motions.is_empty() {
        let is_manufactured = physics.exact.as_ref().is_some_and(|exact| exact.manufacture);
        check_balance(&terms.space, boundaries, &loads, is_manufactured, warnings)?;
    }
    let unit = terms.units.force();
    loads
        .par_iter_mut()
        .with_min_len(4096)
        .filter(|node| **node != [0.0; 4])
        .for_each(|node| *node = node.map(|f| f / unit));
    Ok(loads)
}

/// Refuses loads that would speed up a free motion for ever. An imbalance of the mesh's size is left to the solver.
fn check_balance(
    space: &Space,
    boundaries: &Boundaries,
    loads: &[Node],
    is_manufactured: bool,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let (rigid, dimension) = (&boundaries.rigid, space.simplex().dimension());
    // The loads' net and gross work on a motion, without what the walls take up.
    let work = |motion: &RigidMotion| {
        let at = |node: usize, load: Point| {
            let velocity = motion.at(&(space.position(node) - rigid.centre));
            Vector2::new(load.dot(&velocity), (load.norm_squared() * velocity.norm_squared()).sqrt())
        };
        let load = |node: usize| velocity_of(&loads[node]);
        let held =
            boundaries.constraints.projectors.iter().map(|(node, p)| at(node, load(node)) - at(node, p * load(node)));
        ordered_sum(loads.len(), |node| at(node, load(node))) - held.sum::<Vector2<f64>>()
    };
    let amounts =
        nalgebra::DVector::from_iterator(rigid.motions.len(), rigid.motions.iter().map(|motion| work(motion).x));
    let Some(amounts) = amounts.try_normalize(0.0) else { return Ok(()) };
    let motion = rigid.combination(amounts.as_slice());
    let [net, gross] = work(&motion).into();

    let [low, high] = space.mesh.bounds();
    let (turn, shift) = (motion.rotation.norm(), motion.translation.norm());
    let tidy = |direction: Point| direction.map(|x| (x * 1e3).round() / 1e3);
    let imbalance = if turn * (high - low).norm() / 2.0 > shift / 2.0 {
        format!("a net torque of {} about the axis {}", rounded(net / turn), describe(&tidy(motion.rotation / turn), 3))
    } else {
        format!(
            "a net force of {} along {}",
            rounded(net / shift),
            describe(&tidy(motion.translation / shift), dimension)
        )
    };
    if net > 0.02 * gross && !is_manufactured {
        return Err(Error::input(format!(
            "there is no steady solution: the loads have {imbalance}, which no wall resists"
        ))
        .at_key("fluid.force")
        .help(
            "balance the force and the tractions, or let a wall grip: make it `no-slip`, or give it a `slip_length`",
        ));
    }
    if net > if rigid.are_exact { 1e-4 } else { 2e-3 } * gross {
        warnings.push(format!(
            "on this mesh the loads have {imbalance}, which no wall resists; it is spread over the domain"
        ));
    }
    Ok(())
}
