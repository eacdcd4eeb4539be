//! Compares the globals, memories and tables that the host can see.

use lockstep_kernel::{Both, Side};
use wasmi::{Extern, Global, Memory, Store, Table};

use super::session::{BYTES_PER_WORK, Host};
use super::value::Value;

type Stores<'a> = Both<&'a Store<Host>>;

/// The work as a number of bytes, or what each side leaves behind.
type Compared = Result<usize, Both<String>>;

pub(super) fn compare(stores: Stores<'_>) -> Compared {
    let visible = stores.left.data().visible.iter().zip(&stores.right.data().visible);
    visible
        .map(|((name, left), (_, right))| match (*left, *right) {
            (Extern::Global(left), Extern::Global(right)) => globals(stores, name, Both::new(left, right)),
            (Extern::Memory(left), Extern::Memory(right)) => memories(stores, name, Both::new(left, right)),
            (Extern::Table(left), Extern::Table(right)) => tables(stores, name, Both::new(left, right)),
            _ => Ok(0),
        })
        .sum()
}

fn globals(stores: Stores<'_>, name: &str, globals: Both<Global>) -> Compared {
    let values = Both::from_fn(|side| Value::observe(stores[side], &globals[side].get(stores[side])));
    if values.left != values.right {
        return Err(Both::from_fn(|side| format!("leaves the global {name} at {}", values[side])));
    }
    Ok(BYTES_PER_WORK)
}

fn memories(stores: Stores<'_>, name: &str, memories: Both<Memory>) -> Compared {
    let bytes = Both::from_fn(|side| memories[side].data(stores[side]));
    if bytes.left.len() != bytes.right.len() {
        return Err(Both::from_fn(|side| {
            format!("leaves the memory {name} with {} bytes", bytes[side].len())
        }));
    }
    if bytes.left != bytes.right {
        let address = bytes.left.iter().zip(bytes.right).take_while(|(a, b)| a == b).count();
        return Err(Both::from_fn(|side| {
            format!("leaves the byte {:#04x} at {address:#x} in the memory {name}", bytes[side][address])
        }));
    }
    Ok(bytes.left.len())
}

fn tables(stores: Stores<'_>, name: &str, tables: Both<Table>) -> Compared {
    let sizes = Both::from_fn(|side| tables[side].size(stores[side]));
    if sizes.left != sizes.right {
        return Err(Both::from_fn(|side| format!("leaves the table {name} with {} elements", sizes[side])));
    }
    let element = |side: Side, slot| {
        let element = tables[side].get(stores[side], slot);
        element.map_or(Value::Null, |element| Value::observe(stores[side], &element.into()))
    };
    match (0..sizes.left).find(|&slot| element(Side::Left, slot) != element(Side::Right, slot)) {
        Some(slot) => {
            Err(Both::from_fn(|side| format!("leaves {} at {slot} in the table {name}", element(side, slot))))
        }
        None => Ok(8 * BYTES_PER_WORK * sizes.left as usize),
    }
}
