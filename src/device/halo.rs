//! A [`Halo`] for vectors on a device. Only the nodes that cross to other ranks leave the device.

use super::operations::{Accuracy, Device, Scatter, Update};
use crate::algebra::Real;
use crate::parallel::{Direction, Halo};

/// `None` if no node crosses.
pub struct DeviceHalo<D: Device>(Option<Lists<D>>);

struct Lists<D: Device> {
    /// Of the nodes' places in the lists.
    halo: Halo,
    shared: (D::List, usize),
    ghosts: (D::List, usize),
}

impl<D: Device> DeviceHalo<D> {
    pub fn new(device: &D, halo: &Halo) -> Self {
        Self((!halo.is_empty()).then(|| {
            let (shared, mut ghosts) = (halo.shared(), Vec::from_iter(halo.ghosts()));
            ghosts.sort_unstable();
            let place = |list: &[u32], node: u32| list.binary_search(&node).ok().map(|place| place as u32);
            let halo = halo.renumbered(|node| place(&shared, node), |node| place(&ghosts, node));
            let [shared, ghosts] =
                [shared, ghosts].map(|nodes| (nodes.len(), nodes)).map(|(count, nodes)| (device.list(nodes), count));
            Lists { halo, shared, ghosts }
        }))
    }

    /// Gives the ghosts their owners' values.
    pub fn refresh(&self, device: &D, x: &mut D::Vector) {
        if let Some(lists) = &self.0 {
            lists.send(device, x);
            lists.receive(device, x);
        }
    }

    /// Adds the ghosts to their owners.
    pub fn accumulate(&self, device: &D, x: &mut D::Vector) {
        let Some(Lists { halo, shared, ghosts }) = &self.0 else { return };
        halo.send(Direction::ToOwners, &device.pick(&ghosts.0, x));
        let mut sums = vec![[D::Real::ZERO; 4]; shared.1];
        halo.receive(Direction::ToOwners, &mut sums, |sum, share| (0..4).for_each(|c| sum[c] += share[c]));
        device.scatter(&shared.0, Scatter::Add(&sums), x);
    }

    /// Sets the ghosts to zero, so that a dot product counts each node once.
    pub fn clear(&self, device: &D, x: &mut D::Vector) {
        self.0.iter().for_each(|lists| device.scatter(&lists.ghosts.0, Scatter::Clear, x));
    }

    /// Refreshes x, and meanwhile [applies](Device::apply_cells) the cells that need no ghost.
    pub fn apply_cells(
        &self,
        device: &D,
        cells: &D::Cells,
        accuracy: Accuracy,
        x: &mut D::Vector,
        y: &mut D::Vector,
        update: Update<D::Vector>,
    ) {
        let Some(lists) = &self.0 else { return device.apply_cells(cells, accuracy, x, y, update) };
        lists.send(device, x);
        device.apply_cells_overlapping(cells, accuracy, x, y, update, &|x| lists.receive(device, x));
    }
}

impl<D: Device> Lists<D> {
    fn send(&self, device: &D, x: &D::Vector) {
        self.halo.send(Direction::ToGhosts, &device.pick(&self.shared.0, x));
    }

    fn receive(&self, device: &D, x: &mut D::Vector) {
        let mut values = vec![[D::Real::ZERO; 4]; self.ghosts.1];
        self.halo.receive(Direction::ToGhosts, &mut values, |ghost, value| *ghost = value);
        device.scatter(&self.ghosts.0, Scatter::Set(&values), x);
    }
}
