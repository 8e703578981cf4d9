//! The commands for databases, users, roles and privileges, in the forms of Neo4j 5.

use triskel_ir::Diagnostic;

use super::Parser;
use crate::command::{Action, Command, IfExists, Password, UserSettings, Verb};
use crate::lexer::{self, Kind};
use crate::{Result, fault};

pub(super) const DATABASES: [&str; 2] = ["DATABASE", "DATABASES"];
pub(super) const USERS: [&str; 2] = ["USER", "USERS"];
pub(super) const ROLES: [&str; 2] = ["ROLE", "ROLES"];
pub(super) const PRIVILEGES: [&str; 2] = ["PRIVILEGE", "PRIVILEGES"];
const GRAPHS: [&str; 2] = ["GRAPH", "GRAPHS"];
/// What CREATE and DROP may be followed by, besides an index or a constraint.
const OBJECTS: [&str; 6] = ["DATABASE", "USER", "ROLE", "ALIAS", "COMPOSITE", "OR"];

impl Parser<'_> {
    /// Whether a command is next.
    pub(super) fn sees_command(&self) -> bool {
        let (first, second) = (self.peek(), self.ahead(1));
        // `CREATE user = (a)` names a path.
        (first.is_any(&["CREATE", "DROP"]) && second.is_any(&OBJECTS) && !self.ahead(2).is("="))
            || first.is_any(&["ALTER", "GRANT", "DENY", "REVOKE", "RENAME"])
            || (first.is_any(&["START", "STOP"]) && second.is("DATABASE"))
    }

    /// Whether a SHOW of what those commands change is next.
    pub(super) fn sees_listing(&self) -> bool {
        let is_qualified =
            self.ahead(1).is_any(&["ALL", "POPULATED", "CURRENT", "DEFAULT", "HOME"]);
        let word = self.ahead(1 + usize::from(is_qualified));
        self.peek().is("SHOW")
            && [DATABASES, USERS, ROLES, PRIVILEGES].iter().any(|words| word.is_any(words))
            && !self.sees(1, &["USER", "DEFINED"])
    }

    pub(super) fn command(&mut self) -> Result<Command> {
        if self.eat("CREATE") {
            self.create()
        } else if self.eat("DROP") {
            self.drop_object()
        } else if self.eat_all(&["ALTER", "CURRENT"]) {
            self.expect_all(&["USER", "SET", "PASSWORD", "FROM"])?;
            let old = self.password()?;
            self.expect("TO")?;
            Ok(Command::ChangePassword { old, new: self.password()? })
        } else if self.eat_all(&["ALTER", "USER"]) {
            let (name, if_present) = (self.given_name()?, self.eat_all(&["IF", "EXISTS"]));
            match self.user_settings()? {
                none if none == UserSettings::default() => Err(self.unexpected("SET or REMOVE")),
                settings => Ok(Command::AlterUser { name, if_present, settings }),
            }
        } else if self.peek().is_any(&["GRANT", "DENY", "REVOKE"]) {
            self.grant()
        } else {
            let words = [self.peek().text, self.ahead(1).text].join(" ");
            Err(self.refuse(&format!("{:.40}", words.to_ascii_uppercase())))
        }
    }

    fn expect_all(&mut self, words: &[&str]) -> Result<()> {
        words.iter().try_for_each(|word| self.expect(word))
    }

    fn create(&mut self) -> Result<Command> {
        let replaces = self.eat("OR");
        if replaces {
            self.expect("REPLACE")?;
        }
        let (kind, name) = self.object()?;
        let start = self.peek().start;
        let if_exists = match (replaces, self.eat_all(&["IF", "NOT", "EXISTS"])) {
            (false, false) => IfExists::Fail,
            (false, true) => IfExists::Keep,
            (true, false) => IfExists::Replace,
            (true, true) => {
                let message = "OR REPLACE and IF NOT EXISTS exclude each other";
                return Err(Diagnostic::syntax(message, self.since(start)));
            }
        };
        match kind {
            "DATABASE" => Ok(Command::CreateDatabase { name, if_exists }),
            "USER" => match self.user_settings()? {
                UserSettings { password: None, .. } => Err(self.unexpected("SET PASSWORD")),
                settings => Ok(Command::CreateUser { name, if_exists, settings }),
            },
            _ => {
                let is_copy = self.eat_all(&["AS", "COPY", "OF"]);
                let copy_of = is_copy.then(|| self.given_name()).transpose()?;
                Ok(Command::CreateRole { name, if_exists, copy_of })
            }
        }
    }

    fn drop_object(&mut self) -> Result<Command> {
        let ((kind, name), if_present) = (self.object()?, self.eat_all(&["IF", "EXISTS"]));
        match kind {
            "DATABASE" => {
                self.eat_all(&["DESTROY", "DATA"]);
                Ok(Command::DropDatabase { name, if_present })
            }
            "USER" => Ok(Command::DropUser { name, if_present }),
            _ => Ok(Command::DropRole { name, if_present }),
        }
    }

    /// The kind and the name of what is created or dropped.
    fn object(&mut self) -> Result<(&'static str, String)> {
        if self.peek().is_any(&["ALIAS", "COMPOSITE"]) {
            let refusal = self.refuse("an alias or a composite database");
            return Err(refusal.with_help("--name gives the default database more names"));
        }
        let kind = OBJECTS[..3].iter().find(|word| self.eat(word));
        Ok((kind.ok_or_else(|| self.unexpected("DATABASE, USER or ROLE"))?, self.given_name()?))
    }

    /// What may end a command on a database. Tells whether that is WAIT, whose time does not count, since a
    /// command is complete when it is acknowledged.
    pub(super) fn waiting(&mut self) -> Result<bool> {
        if self.peek().is_any(&["OPTIONS", "TOPOLOGY", "DUMP"]) {
            return Err(self.refuse(&self.peek().text.to_ascii_uppercase()));
        }
        let waits = !self.eat("NOWAIT") && self.eat("WAIT");
        if waits && self.peek().kind == Kind::Number {
            self.advance();
            self.eat_any(&["SEC", "SECOND", "SECONDS"]);
        }
        Ok(waits)
    }

    /// A name that is written out, or is a parameter's value.
    pub(super) fn given_name(&mut self) -> Result<String> {
        match self.peek().kind {
            Kind::Parameter => self.parameter_text(),
            Kind::Word | Kind::Quoted => {
                let name = self.dotted_name()?;
                if self.peek().is_any(&["-", ":"]) {
                    let help = "put a name that has this character in backticks";
                    return Err(self.peek().unexpected().with_help(help));
                }
                Ok(name.text.into_owned())
            }
            _ => Err(self.unexpected("a name, a name in backticks, or a parameter")),
        }
    }

    fn parameter_text(&mut self) -> Result<String> {
        let name = self.parameter("name".into());
        let text = self.env.parameter(&name.text, &name.span)?.as_str().map(str::to_owned);
        text.ok_or_else(|| fault("InvalidArgumentType", "this must be a string", &name.span))
    }

    fn password(&mut self) -> Result<Password> {
        match self.peek().kind {
            Kind::Parameter => self.parameter_text().map(Password),
            Kind::String => lexer::string(self.advance()).map(Password),
            _ => Err(self.unexpected("a password in quotes, or a parameter")),
        }
    }

    fn user_settings(&mut self) -> Result<UserSettings> {
        let mut settings = UserSettings::default();
        loop {
            let start = self.peek().start;
            let is_repeated = if self.eat_all(&["SET", "PASSWORD", "CHANGE"])
                || (settings.password.is_some() && self.eat("CHANGE"))
            {
                let is_required = !self.eat("NOT");
                self.expect("REQUIRED")?;
                settings.must_change_password.replace(is_required).is_some()
            } else if self.eat_all(&["SET", "PASSWORD"])
                || self.eat_all(&["SET", "PLAINTEXT", "PASSWORD"])
            {
                settings.password.replace(self.password()?).is_some()
            } else if self.eat_all(&["SET", "STATUS"]) {
                let status = self.eat_any(&["ACTIVE", "SUSPENDED"]);
                let status = status.ok_or_else(|| self.unexpected("ACTIVE or SUSPENDED"))?;
                settings.is_suspended.replace(status.is("SUSPENDED")).is_some()
            } else if self.eat_all(&["SET", "HOME", "DATABASE"]) {
                settings.home.replace(Some(self.given_name()?)).is_some()
            } else if self.eat_all(&["REMOVE", "HOME", "DATABASE"]) {
                settings.home.replace(None).is_some()
            } else if self.eat("SET") {
                return Err(match self.peek().is_any(&["ENCRYPTED", "AUTH"]) {
                    true => self.refuse(&format!("SET {}", self.peek().text.to_ascii_uppercase())),
                    false => self.unexpected("PASSWORD, STATUS or HOME DATABASE"),
                });
            } else {
                return Ok(settings);
            };
            if is_repeated {
                return Err(Diagnostic::syntax("this is set twice", self.since(start)));
            }
        }
    }

    /// GRANT, DENY or REVOKE.
    fn grant(&mut self) -> Result<Command> {
        let verb = match self.advance() {
            word if word.is("GRANT") => Verb::Grant,
            word if word.is("DENY") => Verb::Deny,
            _ if self.eat("GRANT") => Verb::RevokeGrant,
            _ if self.eat("DENY") => Verb::RevokeDeny,
            _ => Verb::Revoke,
        };
        let preposition = if matches!(verb, Verb::Grant | Verb::Deny) { "TO" } else { "FROM" };
        let grantees =
            |this: &mut Self| this.expect(preposition).and_then(|()| this.commas(Self::given_name));
        if matches!(verb, Verb::Grant | Verb::Revoke) && self.eat_any(&ROLES).is_some() {
            let (is_granted, roles) = (verb == Verb::Grant, self.commas(Self::given_name)?);
            return Ok(Command::SetRoles { is_granted, roles, users: grantees(self)? });
        }
        let (actions, databases) = self.privilege(verb)?;
        Ok(Command::SetPrivileges { verb, actions, databases, roles: grantees(self)? })
    }

    /// The actions of a privilege, and its databases.
    fn privilege(&mut self, verb: Verb) -> Result<(Vec<Action>, Vec<String>)> {
        let refusal = self.refuse("this privilege").with_help(
            "the privileges are ACCESS ON DATABASE, and MATCH {*}, WRITE and ALL ON GRAPH, each \
             for the whole of a database that is named, or for *",
        );
        let (actions, scope) = if self.eat("ACCESS") {
            (vec![Action::Access], DATABASES)
        } else if self.eat_all(&["MATCH", "{", "*", "}"]) {
            (vec![Action::Match], GRAPHS)
        } else if self.eat_all(&["READ", "{", "*", "}"]) {
            (vec![Action::Read], GRAPHS)
        } else if self.eat("TRAVERSE") {
            (vec![Action::Traverse], GRAPHS)
        } else if self.eat("WRITE") {
            (vec![Action::Write], GRAPHS)
        } else if verb == Verb::Grant && self.eat("NAME") {
            // Whoever may write may use new labels, types and keys.
            self.eat("MANAGEMENT");
            (Vec::new(), DATABASES)
        } else if self.eat("ALL") {
            self.eat_any(&[DATABASES[0], GRAPHS[0]]);
            self.eat("PRIVILEGES");
            match self.ahead(1).is_any(&DATABASES) {
                true => (vec![Action::Access], DATABASES),
                false => (vec![Action::Match, Action::Write], GRAPHS),
            }
        } else {
            return Err(refusal);
        };
        if !self.eat("ON") || self.eat_any(&scope).is_none() {
            return Err(refusal);
        }
        let databases =
            if self.eat("*") { vec!["*".to_owned()] } else { self.commas(Self::given_name)? };
        _ = self.eat_all(&["ELEMENTS", "*"]) || self.eat_all(&["ELEMENT", "*"]);
        match self.peek().is_any(&["", "TO", "FROM"]) {
            true => Ok((actions, databases)),
            false => Err(refusal),
        }
    }
}
