//! Constraints at nodes, as orthogonal projectors onto the directions that stay free.

use crate::algebra::{Node, Point, Tensor, velocity_of};
use crate::parallel::Halo;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Projectors {
    /// Ascending.
    pub nodes: Vec<u32>,
    pub tensors: Vec<Tensor>,
}

impl FromIterator<(u32, Tensor)> for Projectors {
    fn from_iter<I: IntoIterator<Item = (u32, Tensor)>>(entries: I) -> Self {
        let (nodes, tensors) = entries.into_iter().unzip();
        Self { nodes, tensors }
    }
}

impl Projectors {
    pub fn iter(&self) -> impl Iterator<Item = (usize, &Tensor)> {
        self.nodes.iter().map(|&node| node as usize).zip(&self.tensors)
    }

    pub fn of(&self, node: usize) -> Option<&Tensor> {
        self.nodes.binary_search(&(node as u32)).ok().map(|index| &self.tensors[index])
    }

    /// With the owners' in place of the ghosts'.
    pub fn refreshed(self, halo: &Halo) -> Self {
        if halo.is_empty() {
            self
        } else {
            halo.refreshed(self.nodes.into_iter().zip(self.tensors).collect()).into_iter().collect()
        }
    }

    /// Those of the first `count` nodes.
    pub fn below(&self, count: usize) -> Self {
        let kept = self.nodes.partition_point(|&node| (node as usize) < count);
        Self { nodes: self.nodes[..kept].to_vec(), tensors: self.tensors[..kept].to_vec() }
    }

    /// The projector of each of the first `count` nodes, where it has one.
    pub fn by_node(&self, count: usize) -> Vec<Option<&Tensor>> {
        let mut table = vec![None; count];
        self.iter().take_while(|&(node, _)| node < count).for_each(|(node, tensor)| table[node] = Some(tensor));
        table
    }

    pub fn apply(&self, vector: &mut [Node]) {
        for (node, tensor) in self.iter() {
            let free: Point = tensor * velocity_of(&vector[node]);
            vector[node][..3].copy_from_slice(free.as_slice());
        }
    }
}
