//! Values that are made of numbers.

/// What can be reduced number by number.
pub trait Numbers {
    fn visit(&mut self, visit: &mut dyn FnMut(&mut f64));
}

impl Numbers for f64 {
    fn visit(&mut self, visit: &mut dyn FnMut(&mut f64)) {
        visit(self);
    }
}

impl<T: Numbers, const N: usize> Numbers for [T; N] {
    fn visit(&mut self, visit: &mut dyn FnMut(&mut f64)) {
        self.iter_mut().for_each(|item| item.visit(visit));
    }
}

impl<T: Numbers> Numbers for Vec<T> {
    fn visit(&mut self, visit: &mut dyn FnMut(&mut f64)) {
        self.iter_mut().for_each(|item| item.visit(visit));
    }
}

impl<const ROWS: usize, const COLUMNS: usize> Numbers for nalgebra::SMatrix<f64, ROWS, COLUMNS> {
    fn visit(&mut self, visit: &mut dyn FnMut(&mut f64)) {
        self.data.0.visit(visit);
    }
}
