//! Writes a compilation as a theorem from the source program to the module.

use cranelift_entity::EntityRef;
use lockstep_certificate::ModuleCertificate;
use lockstep_compile::{Step, Translation};
use lockstep_il::{Fun, Semantics, Term, Var};
use lockstep_kernel::{Both, Relation};
use lockstep_proof::Setting;
use lockstep_source::il::Named;
use lockstep_wasm::Module;

use super::script::{Code, Script};
use super::source::{Alphabet, Alphabets};
use super::{OutsideModel, module, source, witness};

const PRELUDE: &str = "From Lockstep Require Exported ExportedModules Compilation.\n";

/// A program, fresh from the parser, and what became of it.
pub struct Compilation<'a> {
    pub program: &'a Named,
    pub semantics: Semantics,
    pub relation: Relation,
    pub translation: &'a Translation,
    /// The translation's plain module, and the result.
    pub modules: Both<&'a Module<'a>>,
    pub certificate: &'a ModuleCertificate,
}

impl Compilation<'_> {
    /// A Coq file in which the verified generator writes the plain module again, and the verified module rule
    /// relates that to the result.
    pub fn theorem(&self) -> Result<String, OutsideModel> {
        let Self { semantics, relation, .. } = self;
        let (source, claim) = (self.source()?, self.interface_and_plan());
        let modules = module::definitions(self.modules, self.certificate, *relation)?;
        // IL and WebAssembly have constructors of one name, so each is read in a scope of its own.
        let definitions = format!(
            "Module Source.\nImport Exported.\nLocal Open Scope positive_scope.\n\n{source}End Source.\n\n\
             (* The left module is the program before it was optimised, and is only a part of the witness. *)\n\
             Module Target.\nImport ExportedModules.\nLocal Open Scope Z_scope.\n\n{modules}End Target.\n\n\
             Import Compilation Source Target.\nLocal Open Scope positive_scope.\n\n{claim}"
        );
        let statement =
            format!("compiled {relation:?} {semantics:?} program parameters system_calls right_module");
        let proof =
            "run_compiler (Derivation run_graph run_names run_plan run_locals left_module) run_certificate";
        Ok(super::theorem_file(PRELUDE, &definitions, &statement, proof))
    }

    fn source(&self) -> Result<String, OutsideModel> {
        let mut script = Script::default();
        script.heading("The program");
        Alphabets::of(Both::new(self.program, self.program)).define(&mut script);
        let term = source::term(&mut script, self.program)?;
        script.define("program", &term);

        script.heading("Its graph. The theorem does not depend on what that says");
        let lowered = self.program.as_imperative(self.semantics);
        let actions =
            witness::actions(self.program, &lowered, Setting::Closed(Both::from_fn(|_| self.semantics)));
        let graph = witness::graph(&mut script, &lowered.program, &actions)?;
        script.define("run_graph", &graph);
        let names = witness::names(&mut script, self.program);
        script.define("run_names", &names);
        Ok(script.finish())
    }

    fn interface_and_plan(&self) -> String {
        let (mut script, names) = (Script::default(), &self.program.names);
        let Translation { source, locals, .. } = self.translation;
        script.heading("The interface");
        let parameters = source.inputs.iter().map(|&input| Alphabet::Variable.code(&names.vars[input]));
        let parameters = script.list("positive", parameters.collect());
        script.define("parameters", &parameters);
        let call =
            |name: &str| Code::atom(format!("(\"{name}\"%string, {})", Alphabet::Action.constant(name)));
        let calls =
            script.list("(string * positive)", names.actions.values().map(|name| call(name)).collect());
        script.define("system_calls", &calls);

        script.heading("The plan. The theorem does not depend on what it says");
        let plan = plan(&mut script, self.translation);
        script.define("run_plan", &plan);
        let vars = (0..source.named.program.var_count()).map(|var| number(locals.of_var[Var::new(var)]));
        let vars = script.list("N", vars.collect());
        let inputs = script.list("positive", source.inputs.iter().copied().map(witness::id).collect());
        script.define(
            "run_locals",
            &Code::apply("Locals", [inputs, vars, number(locals.selector), number(locals.count)]),
        );
        script.finish()
    }
}

fn number(number: u32) -> Code {
    Code::atom(format!("{number}%N"))
}

fn natural(value: u32) -> Code {
    Code::apply("N.to_nat", [number(value)])
}

/// The steps are a value of `plan` in prefix form.
fn plan(script: &mut Script, translation: &Translation) -> Code {
    let mut later: Vec<Code> = Vec::new();
    for step in translation.steps.iter().rev() {
        let mut next = || later.pop().expect("every step but the last of a path goes on");
        let code = match *step {
            Step::Assign(term) if let Some(import) = translation.import_of(term) => {
                Code::apply("CallThen", [number(import), next()])
            }
            Step::Assign(_) | Step::Pass => Code::apply("Then", [next()]),
            Step::Fork(_) => Code::apply("Fork", [next(), next()]),
            Step::Return(_) => Code::atom("Give"),
            Step::Jump { depth, choice, .. } => {
                Code::apply("Jump", [natural(depth), natural(choice.unwrap_or(0))])
            }
            Step::Block(ref funs) => Code::apply("Within", [goal(script, translation, funs), next(), next()]),
            Step::Loop => Code::apply("Repeat", [next()]),
            Step::Dispatch(ref depths) => {
                let mut depths: Vec<_> = depths.iter().copied().map(natural).collect();
                let last = depths.pop().expect("there are several");
                Code::apply("Dispatch", [script.list("nat", depths), last])
            }
            Step::End | Step::EndLoop | Step::Start(_) => continue,
        };
        later.push(script.shallow(code).on_new_line());
    }
    later.pop().expect("a program has a term")
}

fn goal(script: &mut Script, translation: &Translation, funs: &[Fun]) -> Code {
    let mut place = |&fun: &Fun| {
        let body: Term = translation.source.named.program.funs[fun].body.expect("it is defined");
        let held = script.list("positive", translation.live_in(fun).map(witness::id).collect());
        Code::apply("Place", [witness::id(body), held])
    };
    match funs {
        [only] => Code::apply("At", [place(only)]),
        _ => {
            let places = funs.iter().map(place).collect();
            Code::apply("Among", [script.list("position", places)])
        }
    }
}
