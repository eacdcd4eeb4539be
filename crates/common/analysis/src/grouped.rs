//! Items that were found in any order, listed by their owner.

use std::marker::PhantomData;
use std::ops::Index;

use cranelift_entity::EntityRef;

#[derive(Clone, Debug)]
pub struct Grouped<Owner, Item> {
    /// Each owner's items lie between its start and the next owner's.
    starts: Vec<u32>,
    items: Vec<Item>,
    owner: PhantomData<Owner>,
}

impl<Owner: EntityRef, Item: Copy + Default> Grouped<Owner, Item> {
    pub fn one_each(items: Vec<Item>) -> Self {
        Self { starts: (0..=items.len() as u32).collect(), items, owner: PhantomData }
    }

    /// From each owner's items, one owner after another.
    pub fn in_order(groups: impl ExactSizeIterator<Item: IntoIterator<Item = Item>>) -> Self {
        let (mut starts, mut items) =
            (Vec::with_capacity(groups.len() + 1), Vec::with_capacity(groups.len() * 2));
        starts.push(0);
        for group in groups {
            group.into_iter().for_each(|item| items.push(item));
            starts.push(items.len() as u32);
        }
        Self { starts, items, owner: PhantomData }
    }

    /// A counting sort, so the items of one owner keep their order.
    pub fn new(owners: usize, found: Vec<(Owner, Item)>) -> Self {
        let mut starts = vec![0; owners + 2];
        found.iter().for_each(|(owner, _)| starts[owner.index() + 2] += 1);
        (2..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let mut items = vec![Item::default(); found.len()];
        for (owner, item) in found {
            let next = &mut starts[owner.index() + 1];
            items[*next as usize] = item;
            *next += 1;
        }
        Self { starts, items, owner: PhantomData }
    }
}

impl<Owner, Item> Default for Grouped<Owner, Item> {
    fn default() -> Self {
        Self { starts: Vec::new(), items: Vec::new(), owner: PhantomData }
    }
}

impl<Owner: EntityRef, Item> Index<Owner> for Grouped<Owner, Item> {
    type Output = [Item];

    #[inline]
    fn index(&self, owner: Owner) -> &[Item] {
        &self.items[self.starts[owner.index()] as usize..self.starts[owner.index() + 1] as usize]
    }
}
