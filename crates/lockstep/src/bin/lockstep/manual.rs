//! `lockstep completions` and `lockstep man`.

use std::io;

use clap::{Args, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;

use crate::Command;
use crate::exit::{Abort, Exit, Outcome};
use crate::files;

/// Print the script with which a shell completes Lockstep's commands and options
#[derive(Args)]
pub struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub fn run(self) -> Outcome {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Command::command(), "lockstep", &mut script);
        files::print(script).map(|()| Exit::Done)
    }
}

/// Print the man page
#[derive(Args)]
pub struct ManPage {}

impl ManPage {
    pub fn run(self) -> Outcome {
        files::print(page().map_err(Abort::bad)?).map(|()| Exit::Done)
    }
}

/// One page, with a section for each subcommand.
fn page() -> io::Result<String> {
    let mut command = Command::command().disable_help_subcommand(true);
    command.build();
    let man = Man::new(command.clone());
    let mut page = render(|out| {
        man.render_title(out)?;
        man.render_name_section(out)?;
        man.render_synopsis_section(out)
    })?;
    for subcommand in command.get_subcommands() {
        let man = Man::new(subcommand.clone());
        let section = render(|out| {
            man.render_description_section(out)?;
            man.render_synopsis_section(out)?;
            man.render_options_section(out)
        })?;
        let paragraphs = section.lines().map(|line| if line.starts_with(".SH") { ".PP" } else { line });
        page += &format!(".SH \"LOCKSTEP {}\"\n", subcommand.get_name().to_uppercase());
        page.extend(paragraphs.skip_while(|line| *line != ".PP").skip(1).flat_map(|line| [line, "\n"]));
    }
    Ok(page + include_str!("manual.roff"))
}

fn render(write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> io::Result<String> {
    let mut bytes = Vec::new();
    write(&mut bytes)?;
    String::from_utf8(bytes).map_err(io::Error::other)
}
