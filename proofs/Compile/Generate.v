(** Writes the code of a program's graph, as a plan says, and checks the plan on the way.

    The plan is not trusted. It says where blocks and loops go, and what holds at their labels. *)
From Lockstep Require Export Graph.
From Lockstep Require Export Operators.

(** A term, and the variables whose values are in their locals. *)
Record position := Place { at_point : point; held : list var }.

(** With [Among], the selector says which of them it is. *)
Inductive goal := At (here : position) | Among (choices : list position).

Inductive plan :=
(** An assignment, a definition of functions, or a conditional that is decided. *)
| Then (next : plan)
| CallThen (import : N) (next : plan)
| Fork (consequence alternative : plan)
| Give
| Jump (depth choice : nat)
(** A block, whose label leads to [after]. *)
| Within (label_goal : goal) (inner after : plan)
| Repeat (inner : plan)
| Dispatch (depths : list nat) (default : nat).

(** The graph's variables for the parameters, and the local of each of its variables. *)
Record frame_layout := Locals { passed : list var; local_numbers : list N; selector_number : N; local_count : N }.

Notation "x <- e ;; rest" := (match e with Some x => rest | None => None end)
  (at level 61, e at next level, right associativity, only parsing).
Notation "'provided' b ;; rest" := (if b then rest else None) (at level 61, right associativity, only parsing).

Definition among x (xs : list var) := existsb (Pos.eqb x) xs.
Definition covers (known wanted : position) :=
  Pos.eqb (at_point known) (at_point wanted) && forallb (fun x => among x (held known)) (held wanted).

Definition no_values := Arrow [] [].

Section Generate.
  Variables (g : graph) (layout : frame_layout).
  (** Whether a function of the module is this system call, and has that many parameters. *)
  Variable imports : N -> action -> nat -> bool.

  Definition local (x : var) := N.to_nat (nth (pred (Pos.to_nat x)) (local_numbers layout) 0%N).
  Definition selector := N.to_nat (selector_number layout).
  Definition exists_local index := Nat.ltb index (N.to_nat (local_count layout)).

  Definition overwriting index (xs : list var) := filter (fun x => negb (Nat.eqb (local x) index)) xs.

  Definition push v := Const I32 (bits_of v).
  Definition apply_operator op := Numeric (counterpart op) W32.

  Fixpoint expression_code xs (e : expression) : option (list instruction) :=
    match e with
    | Var x => provided among x xs;; Some [LocalGet (local x)]
    | Int32.Const v => Some [push v]
    | Unary IEqz e => code <- expression_code xs e;; Some (code ++ [apply_operator IEqz])
    | Unary INeg e => code <- expression_code xs e;; Some (code ++ [push minus_one; apply_operator IMul])
    | Unary _ _ | Binary (IEqz | INeg) _ _ => None
    | Binary op e f =>
        first <- expression_code xs e;; second <- expression_code xs f;; Some (first ++ second ++ [apply_operator op])
    end.

  Fixpoint operands_code xs es : option (list instruction) :=
    match es with
    | [] => Some []
    | e :: es => first <- expression_code xs e;; others <- operands_code xs es;; Some (first ++ others)
    end.

  (** What is held once [assigned] have been taken off the stack, the last first. *)
  Fixpoint after_assigning (assigned xs : list var) : option (list var) :=
    match assigned with
    | [] => Some xs
    | x :: others =>
        provided exists_local (local x) && negb (among x others);;
        xs <- after_assigning others xs;; Some (x :: overwriting (local x) xs)
    end.

  Definition assignments (assigned : list var) := rev (map (fun x => LocalSet (local x)) assigned).

  (** What has to be done before a branch from [here] to a label. *)
  Definition approach here (target : goal) choice : option (list instruction) :=
    match target with
    | At wanted => provided covers here wanted;; Some []
    | Among choices =>
        wanted <- nth_error choices choice;;
        provided covers (Place (at_point here) (overwriting selector (held here))) wanted;;
        provided exists_local selector && Z.eqb (wrap W32 (Z.of_nat choice)) (Z.of_nat choice);;
        Some [Const I32 (Z.of_nat choice); LocalSet selector]
    end.

  Definition dispatches (goals : list goal) depths default choices choice :=
    match nth_error choices choice, nth_error goals (pick depths default (Z.of_nat choice)) with
    | Some here, Some (At wanted) => covers here wanted
    | _, _ => false
    end.

  (** [goals] are those of the labels around the code, and [now] holds where it starts. *)
  Fixpoint generated (goals : list goal) (p : plan) (now : goal) : option (list instruction) :=
    match p, now with
    | Within target inner after, _ =>
        inner <- generated (target :: goals) inner now;; after <- generated goals after target;;
        Some (Block no_values inner :: after)
    | Repeat inner, _ => inner <- generated (now :: goals) inner now;; Some [Loop no_values inner; Unreachable]
    | Dispatch depths default, Among choices =>
        provided forallb (dispatches goals depths default choices) (seq 0 (length choices));;
        Some [LocalGet selector; BrTable depths default]
    | Then next, At (Place n xs) =>
        match node_at g n with
        | NLet x e n =>
            value <- operands_code xs [e];; xs <- after_assigning [x] xs;;
            next <- generated goals next (At (Place n xs));; Some (value ++ assignments [x] ++ next)
        | NFun _ n => generated goals next (At (Place n xs))
        | NIf e yes no => truth <- @static int32 e;; generated goals next (At (Place (if truth then yes else no) xs))
        | _ => None
        end
    | CallThen import next, At (Place n xs) =>
        match node_at g n with
        | NExtern x a es n =>
            provided imports import a (length es);; values <- operands_code xs es;; xs <- after_assigning [x] xs;;
            next <- generated goals next (At (Place n xs));;
            Some (values ++ Call (Direct import) :: assignments [x] ++ next)
        | _ => None
        end
    | Fork consequence alternative, At (Place n xs) =>
        match node_at g n with
        | NIf e yes no =>
            condition <- operands_code xs [e];;
            consequence <- generated (Among [] :: goals) consequence (At (Place yes xs));;
            alternative <- generated goals alternative (At (Place no xs));;
            Some (condition ++ If no_values consequence [] :: alternative)
        | _ => None
        end
    | Give, At (Place n xs) =>
        match node_at g n with NReturn e => value <- operands_code xs [e];; Some (value ++ [Return]) | _ => None end
    | Jump depth choice, At (Place n xs) =>
        match node_at g n with
        | NApp f es =>
            callee <- Map.find f (Graph.functions g);;
            provided Nat.eqb (length (function_params callee)) (length es);;
            values <- operands_code xs es;; xs <- after_assigning (function_params callee) xs;;
            target <- nth_error goals depth;; last <- approach (Place (function_body callee) xs) target choice;;
            Some (values ++ assignments (function_params callee) ++ last ++ [Br depth])
        | _ => None
        end
    | _, _ => None
    end.
End Generate.
