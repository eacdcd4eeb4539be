//! Runs modules in wasmi, sharing no code with the search for counterexamples.

use wasmi::{
    Config, Engine, Extern, ExternType, Func, Global, Instance, Module, Store, TrapCode, Val, ValType,
};

const FUEL: u64 = 1_000_000;

pub struct Oracle {
    /// Holds the calls of imports.
    store: Store<Vec<String>>,
    instance: Instance,
}

fn value(ty: ValType, bits: i64) -> Val {
    match ty {
        ValType::I32 => Val::I32(bits as i32),
        ValType::I64 => Val::I64(bits),
        ValType::F32 => Val::F32(wasmi::F32::from_bits(bits as u32)),
        ValType::F64 => Val::F64(wasmi::F64::from_bits(bits as u64)),
        _ => Val::default_for_ty(ty),
    }
}

/// Every NaN is printed alike.
fn show(values: &[Val]) -> String {
    let show = |value: &Val| match value {
        Val::F32(number) => format!("{:?}", number.to_float()),
        Val::F64(number) => format!("{:?}", number.to_float()),
        other => format!("{other:?}"),
    };
    values.iter().map(show).collect::<Vec<_>>().join(", ")
}

impl Oracle {
    /// `None` if instantiating fails. The module imports only functions and globals.
    pub fn new(bytes: &[u8]) -> Option<Self> {
        let engine = Engine::new(Config::default().consume_fuel(true));
        let (module, mut store) = (Module::new(&engine, bytes).unwrap(), Store::new(&engine, Vec::new()));
        let supply = |import: wasmi::ImportType<'_>| match import.ty().clone() {
            ExternType::Func(ty) => {
                let name = import.name().to_owned();
                Extern::Func(Func::new(&mut store, ty.clone(), move |mut caller, arguments, results| {
                    caller.data_mut().push(format!("{name}({})", show(arguments)));
                    results
                        .iter_mut()
                        .zip(ty.results())
                        .for_each(|(result, &ty)| *result = value(ty, caller.data().len() as i64 % 5));
                    Ok(())
                }))
            }
            ExternType::Global(ty) => Global::new(&mut store, value(ty.content(), 8), ty.mutability()).into(),
            other => panic!("{other:?}"),
        };
        let imports: Vec<Extern> = module.imports().map(supply).collect();
        store.set_fuel(FUEL).unwrap();
        let instance = Instance::new(&mut store, &module, &imports).ok()?;
        Some(Self { store, instance })
    }

    pub fn functions(&self) -> Vec<String> {
        let functions =
            self.instance.exports(&self.store).filter(|export| export.clone().into_func().is_some());
        let mut names: Vec<_> = functions.map(|export| export.name().to_owned()).collect();
        names.sort();
        names
    }

    /// The calls of imports and the outcome. `None` if it runs out of fuel or stack.
    pub fn call(&mut self, name: &str, numbers: &[i64]) -> Option<String> {
        let function = self.instance.get_func(&self.store, name).unwrap();
        let ty = function.ty(&self.store);
        let arguments: Vec<_> =
            ty.params().iter().zip(numbers.iter().cycle()).map(|(&ty, &bits)| value(ty, bits)).collect();
        let mut results: Vec<_> = ty.results().iter().map(|&ty| value(ty, 0)).collect();
        self.store.set_fuel(FUEL).unwrap();
        let outcome = match function.call(&mut self.store, &arguments, &mut results) {
            Ok(()) => show(&results),
            Err(error)
                if matches!(error.as_trap_code(), Some(TrapCode::OutOfFuel | TrapCode::StackOverflow)) =>
            {
                return None;
            }
            Err(_) => "trap".to_owned(),
        };
        Some(format!("{:?} {outcome}", std::mem::take(self.store.data_mut())))
    }

    pub fn memory(&mut self) -> &mut [u8] {
        self.instance.get_memory(&self.store, "memory").unwrap().data_mut(&mut self.store)
    }
}
