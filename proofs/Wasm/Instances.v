(** Instantiation: where a module's entities are, and what they start as. *)
From Lockstep Require Export Stores.
Local Open Scope Z_scope.

(** An entity as it is known before linking. *)
Inductive location := Own (s : space) (number : positive) | Imported (s : space) (name : import_name) | Nowhere.

(** The specification leaves addresses to the engine. An allocation numbers a module's own entities. *)
Definition allocation := entity -> positive.

(** Which of its entities the host supplies under a name. It may supply one under several. *)
Definition linking := import_name -> positive.

Definition address_of (link : linking) l : address :=
  match l with
  | Own s number => address_in s true number
  | Imported s name => address_in s false (link name)
  | Nowhere => exceptions
  end.

Definition forget {X} (o : origin X) : origin unit :=
  match o with Import name => Import name | Defined _ => Defined tt end.

Fixpoint references_in i : list N :=
  match i with
  | Query GetReference (Some (Functions, x)) => [x]
  | Block _ code | Loop _ code => flat_map references_in code
  | If _ first second | Try _ first second => flat_map references_in first ++ flat_map references_in second
  | _ => []
  end.

Section Instance.
  Variables (m : module) (α : allocation).

  Definition origins s : list (origin unit) :=
    match s with
    | Functions => map (fun x => forget (function_origin x)) (functions m)
    | Tables => map (fun x => forget (table_origin x)) (tables m)
    | Memories => map (fun x => forget (memory_origin x)) (memories m)
    | Globals => map (fun x => forget (global_origin x)) (globals m)
    | Tags => map tag_origin (tags m)
    | Elements => map (fun _ => Defined tt) (elements m)
    | Data => map (fun _ => Defined tt) (data m)
    end.

  Definition locate (e : entity) :=
    match at_index (origins (fst e)) (snd e) with
    | Some (Import name) => Imported (fst e) name
    | Some (Defined _) => Own (fst e) (α e)
    | None => Nowhere
    end.

  Definition locate_any (e : option entity) := match e with Some e => locate e | None => Nowhere end.

  Let each {X Y} (xs : list X) (make : N -> X -> list Y) := flat_map (fun '(x, item) => make x item) (indexed xs).
  Let count {X} (xs : list X) := Z.of_nat (length xs).

  (** Where a data segment goes, if that is a constant offset at which it fits in a memory of the module's own. *)
  Definition fixed_offset (s : segment Z) :=
    match segment_mode s with
    | Active x [Const t z] =>
        match at_index (memories m) x with
        | Some (Memory _ (Defined l)) =>
            if fit (kind_of t) z + count (items s) <=? minimum l * page_size then Some (x, fit (kind_of t) z) else None
        | _ => None
        end
    | _ => None
    end.

  (** Then no host can tell when the data is written, not even after a failed instantiation, for which it would
      need a function in a table of its own. So the memories start with it. *)
  Definition data_is_fixed :=
    forallb (fun s => match segment_mode s, fixed_offset s with Active _ _, None => false | _, _ => true end)
      (data m) &&
    forallb (fun t => match table_origin t with Import _ => false | Defined _ => true end) (tables m).

  Definition with_fixed_data x c :=
    let put c s :=
      match fixed_offset s with
      | Some (y, offset) => if N.eqb x y then put_all c offset (items s) else c
      | None => c
      end in
    if data_is_fixed then fold_left put (data m) c else c.

  (** The cells that the module allocates. Any other of its own is empty. *)
  Definition own_cells : list (address * cell) :=
    let cell s x c := [(address_in s true (α (s, x)), c)] in
    each (tables m) (fun x t =>
      match table_origin t with Defined (l, _) => cell Tables x (zeros (minimum l) (maximum l)) | _ => [] end) ++
    each (memories m) (fun x t =>
      match memory_origin t with
      | Defined l => cell Memories x (with_fixed_data x (zeros (minimum l * page_size) (maximum l * page_size)))
      | _ => []
      end) ++
    each (globals m) (fun x g =>
      match initial_number g with Some v => cell Globals x (set_element (zeros 0 0) 0 v) | None => [] end) ++
    each (elements m) (fun x s =>
      match segment_mode s with Passive => cell Elements x (zeros (count (items s)) 0) | _ => [] end) ++
    each (data m) (fun x s =>
      match segment_mode s with Passive => cell Data x (put_all (zeros (count (items s)) 0) 0 (items s)) | _ => [] end).

  Definition first_store : store := fold_right (fun '(a, c) σ => set_cell σ a c) (PositiveMap.empty _) own_cells.

  (** The rest of instantiation is code, as in the specification. An active segment counts as dropped. *)
  Definition instantiation : code :=
    let put_elements s subject offset :=
      offset ++ concat (items s) ++ [on_one (PutElements (length (items s))) subject] in
    Code [] (
      each (globals m) (fun x g =>
        match global_origin g, initial_number g with Defined value, None => value ++ [GlobalSet x] | _, _ => [] end) ++
      each (tables m) (fun x t =>
        match table_origin t with
        | Defined (l, Some value) => [Const I64 0] ++ value ++ [Const I64 (minimum l); TableFill x]
        | _ => []
        end) ++
      each (elements m) (fun x s =>
        match segment_mode s with
        | Passive => put_elements s (Elements, x) [Const I32 0]
        | Active table offset => put_elements s (Tables, table) offset
        | Declared => []
        end) ++
      each (if data_is_fixed then [] else data m) (fun _ s =>
        match segment_mode s with
        | Active memory offset => offset ++ [on_one (PutBytes (items s)) (Memories, memory)]
        | _ => []
        end) ++
      match start m with Some x => [Call (Direct x)] | None => [] end).

  Definition code_at x : option code :=
    match at_index (functions m) x with Some (Function _ (Defined c)) => Some c | _ => None end.

  (** The defined functions to which there can be a reference: only they need an address. *)
  Definition referable : list N :=
    let exported := flat_map (fun '(_, e) => match e with (Functions, x) => [x] | _ => [] end) (exports m) in
    let codes :=
      instantiation :: flat_map (fun f => match function_origin f with Defined c => [c] | _ => [] end) (functions m) in
    filter (fun x => if code_at x then true else false)
      (nodup N.eq_dec (exported ++ flat_map (fun c => flat_map references_in (body c)) codes)).

  (** No two entities have one address. *)
  Definition is_proper :=
    forall s, NoDup
      (map (fun x => α (s, x)) (match s with Functions => referable | _ => map fst (indexed (origins s)) end)).
End Instance.
