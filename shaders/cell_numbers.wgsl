// The numbers that the convection or a material has for each cell, as [field][cell].

@group(0) @binding(7) var<storage, read> cell_numbers: array<Vec4>;

fn numbers(cell: Cell, index: u32) -> Vec4 {
    return cell_numbers[index * parameters.count + cell.group * PATCH + cell.lane];
}
