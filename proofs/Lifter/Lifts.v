(** When a state of a lifted program stands for a frame, and how it then follows the frame's next move. *)
From Lockstep Require Export Lift.

Definition atom_value E a := match a with AVar x => read E x | AConst z => z end.

Lemma evaluate_atoms w E atoms : evaluate w E (map token_of atoms) = Some (map (atom_value E) atoms).
Proof. induction atoms as [|[] atoms IH]; cbn [map evaluate]; now rewrite ?IH. Qed.

Lemma atom_at_value E atoms i : atom_value E (atom_at atoms i) = nth i (map (atom_value E) atoms) 0%Z.
Proof. symmetry. apply (map_nth (atom_value E) atoms (AConst 0)). Qed.

Lemma atoms_at_values E atoms positions :
  map (atom_value E) (map (atom_at atoms) positions) = select positions (map (atom_value E) atoms).
Proof. rewrite map_map. apply map_ext, atom_at_value. Qed.

Lemma zeros_values E count : map (atom_value E) (repeat (AConst 0) count) = repeat 0%Z count.
Proof. induction count; cbn; congruence. Qed.

Lemma top_values sc E count ks : map (atom_value E) (top sc count ks) =
  firstn count (contents E (Operands (copy sc)) ks).
Proof. unfold top, contents. now rewrite map_map, firstn_map. Qed.

Section Lifts.
  Variables (v : view) (treat : plan) (g : program).
  Notation m := (viewed v).

  Definition contains : entries -> Prop :=
    Forall (fun e => match e with Some (n, node) => node_at g n = node | None => False end).

  Lemma contains_app a b : contains (a ++ b) <-> contains a /\ contains b.
  Proof. apply Forall_app. Qed.

  Lemma contains_term sc p node : contains (term sc p node) -> node_at g (here sc p) = node.
  Proof. now inversion 1. Qed.

  Lemma contains_refuse : ~ contains refuse.
  Proof. now inversion 1. Qed.

  Section Scope.
    Variable sc : scope.

    (** The program has the terms of [code], at [p]. *)
    Definition continues code p ks ls :=
      exists depth, contains (lift_code v treat (lift_copy v treat depth) sc code p ks ls).

    Definition leads e t ls :=
      kept e = target_kept t /\ continues (continuation e) (target_position t) (target_kinds t) ls.

    Inductive labels_lift : list label -> list known_label -> Prop :=
    | NoLabels : labels_lift [] []
    | OneMore l known ls knowns :
        height l = known_height known -> leads (on_branch l) (branch_target known) knowns ->
        leads (on_end l) (end_target known) knowns ->
        match on_throw l, throw_target known with
        | Some e, Some t => leads e t knowns
        | None, None => True
        | _, _ => False
        end ->
        labels_lift ls knowns -> labels_lift (l :: ls) (known :: knowns).

    Definition holds_locals E values :=
      forall i k, nth_error (local_kinds sc) i = Some k ->
      nth_error values i = Some (read E (slot (Locals (copy sc)) i k)).

    Inductive frame_lifts E : frame -> point -> Prop :=
    | FrameLifts values s code ls p ks knowns :
        holds_locals E values -> s = contents E (Operands (copy sc)) ks -> continues code p ks knowns ->
        labels_lift ls knowns ->
        frame_lifts E (Frame (results_in sc) values s code ls) (here sc p).

    (** A frame that waits for a reply goes on at [n] once the variables [xs] have it, whatever later copies did. *)
    Definition resumes E (next : list Z -> frame) (xs : list variable) n :=
      forall E1 reply, keeps_below (Pos.succ (copy sc)) E E1 ->
        let E2 := assign_all E1 xs (padded (length xs) reply) in
        frame_lifts E2 (next reply) n /\ keeps_below (copy sc) E1 E2.
  End Scope.

  Section Following.
    Variables (sc : scope) (w : world) (E : variables) (n : point).

    Definition advances f :=
      exists E' n', moves g (w, E, n) None (w, E', n') /\ frame_lifts sc E' f n' /\ keeps_below (copy sc) E E'.

    Definition calls a arguments (position : nat -> nat) (xs : list variable) n' :=
      exists ts, node_at g n = NExtern (combine xs (map position (seq 0 (length xs)))) a ts n' /\
      values_at g w E n = Some arguments.

    Inductive requests r operands next : Prop :=
    | RequestsAsItIs xs n' : calls (action_of v r) operands (fun i => i) xs n' -> resumes sc E next xs n' ->
      requests r operands next
    | RequestsAsPair xs n' site number signed s :
        s = on (view_side v) signed -> r = Invoke (Direct (signed_function s)) ->
        treat (copy sc) site (signed_function s) = AsPair number ->
        at_index (signatures v) number = Some signed ->
        length xs = S (length (result_types (type_at m (signed_function s)))) ->
        calls (Action (OfPair (on_right signed)) Everything None) (map (source_value operands) (passed s))
          (position_in (shown s)) xs n' ->
        resumes sc E next xs n' -> requests r operands next
    | RequestsUnfolded xs n' site x c inner E1 n1 :
        r = Invoke (Direct x) -> treat (copy sc) site x = Unfolded inner -> code_at m x = Some c ->
        (copy sc < inner)%positive ->
        length xs = S (length (result_types (type_at m x))) -> moves g (w, E, n) None (w, E1, n1) ->
        keeps_below inner E E1 ->
        frame_lifts (scope_of inner (type_at m x) c (Inner xs n')) E1 (first_frame (type_at m x) c operands) n1 ->
        resumes sc E next xs n' -> requests r operands next.

    Definition is_stuck_at := values_at g w E n = None \/ node_at g n = NStuck.

    Definition follows move :=
      match move with
      | Continue f => advances f
      | Ask q subject operands next =>
          match ask w (opaque_of v q subject) operands with Some z => advances (next z) | None => is_stuck_at end
      | Request r operands next => requests r operands next
      | Finish outcome =>
          length outcome = S (results_in sc) /\ exists atoms, node_at g n = finish_node sc atoms /\
          map (atom_value E) atoms = outcome
      | Trap => is_stuck_at
      end.
  End Following.

  Lemma stuck_terminal w E n : is_stuck_at w E n -> (forall l c, ~ moves g (w, E, n) l c) /\ results g (w, E, n) = None.
  Proof.
    intros [H | H]; (split; [inversion 1; subst; try congruence | cbn; rewrite H; now destruct (node_at g n)]).
    rewrite H in *. discriminate.
  Qed.

  Lemma calls_moves w E n a arguments position xs n' l c :
    calls w E n a arguments position xs n' ->
    moves g (w, E, n) l c <->
    exists reply w', can_follow a arguments w w' /\ l = Some (SystemCall a arguments reply w') /\
      c = (w', assign_all E xs (select (map position (seq 0 (length xs))) reply), n').
  Proof.
    intros (ts & Node & Values). rewrite (extern_moves _ _ _ _ _ _ _ _ _ _ _ Values Node).
    assert (Take : forall positions reply, length positions = length xs ->
                     take_reply E (combine xs positions) reply = assign_all E xs (select positions reply)).
    { clear. unfold take_reply. induction xs as [|x xs IH]; intros [] reply [=]; cbn; now rewrite ?IH. }
    split; intros (reply & w' & H); exists reply, w'; rewrite Take in * by (now rewrite map_length, seq_length);
      exact H.
  Qed.

  (** The entry of a copy leads to its first frame. *)
  Lemma entry_lifts depth w E n inner t c ending arguments :
    node_at g n = entry_node inner t c arguments -> contains (lift_copy v treat depth inner t c ending) ->
    exists E1 n1, moves g (w, E, n) None (w, E1, n1) /\ keeps_below inner E E1 /\
      frame_lifts (scope_of inner t c ending) E1 (first_frame t c (map (atom_value E) arguments)) n1.
  Proof.
    intros Node Body. destruct depth as [|depth]; [now apply contains_refuse in Body|].
    set (given := padded (length (parameter_types t)) (map (atom_value E) arguments)).
    set (vs := repeat 0%Z (length (local_types c)) ++ given).
    set (ks := kinds (local_types c) ++ kinds (parameter_types t)).
    assert (Kinds : forall ts, length (kinds ts) = length ts)
      by (intros; unfold kinds; now rewrite rev_length, map_length).
    assert (Length : length vs = length ks)
      by (unfold vs, ks, given; now rewrite !app_length, !Kinds, repeat_length, padded_length).
    exists (assign_all E (slots (Locals inner) 0 ks) vs), (point_in inner (0%N, 0)). split; [|split].
    - apply MoveSilent with vs; unfold values_at; rewrite Node; cbn [entry_node operands successor].
      + unfold first_atoms. now rewrite evaluate_atoms, map_app, zeros_values, atoms_at_values.
      + fold ks. now rewrite slots_length, Length, Nat.eqb_refl.
    - apply keeps_below_slots. auto.
    - apply (FrameLifts (scope_of inner t c ending)) with (ks := []) (knowns := []);
        [| reflexivity | now exists depth | constructor].
      intros i k Kind. cbn [scope_of local_kinds copy] in *. rewrite <- (contents_nth _ _ _ _ _ Kind). f_equal. fold ks.
      generalize (contents_push E (Locals inner) [] ks vs Length). rewrite !app_nil_r. cbn [length]. intros ->.
      replace (fitted ks vs) with (repeat 0%Z (length (local_types c)) ++ fitted (kinds (parameter_types t)) given).
      + rewrite rev_app_distr, received_fitted, Kinds. f_equal. clear.
        induction (length _) as [|count IH]; cbn; [reflexivity|]. rewrite <- IH. apply repeat_cons.
      + unfold ks, vs. rewrite <- (Kinds (local_types c)). clear.
        induction (kinds (local_types c)) as [|k ks IH]; cbn; [reflexivity|].
        now rewrite fit_zero, IH.
  Qed.

  Lemma tabulate_contains all : tabulate all = Some (nodes g) -> contains all.
  Proof.
    intros H. enough (forall table, tabulate all = Some table ->
              (forall n node, PositiveMap.find n table = Some node -> node_at g n = node) -> contains all) as General.
    { apply (General _ H). unfold node_at. now intros n node ->. }
    clear H. induction all as [|[[n node]|] all IH]; cbn; [constructor | | discriminate].
    destruct (tabulate all) as [rest|]; [|discriminate].
    destruct (PositiveMap.find n rest) eqn:New; intros ? [= <-] Within.
    constructor; [apply Within, PositiveMap.gss|]. apply (IH _ eq_refl). intros n' node' Found. apply Within.
    rewrite PositiveMap.gso; congruence.
  Qed.

  (** Variables in which the inputs of a lifted program have the values of [arguments]. *)
  Definition inputs_for t arguments :=
    assign_all (fun _ => 0%Z) (parameters t) (padded (length (parameters t)) arguments).

  Lemma inputs_for_read t arguments :
    map (read (inputs_for t arguments)) (parameters t) = received (kinds (parameter_types t)) 0 arguments.
  Proof.
    unfold inputs_for, parameters. rewrite received_fitted, slots_length. set (ks := kinds _).
    generalize (contents_push (fun _ => 0%Z) (Locals outermost) [] ks _ (padded_length _ arguments)).
    now rewrite !app_nil_r.
  Qed.

  Lemma root_lifts w t c shown arguments :
    lift v treat t c shown = Some g ->
    exists E n, moves g (w, inputs_for t arguments, root g) None (w, E, n) /\
      frame_lifts (scope_of outermost t c (Outermost shown)) E (first_frame t c arguments) n.
  Proof.
    unfold lift. generalize 64. intros depth. destruct (tabulate _) as [table|] eqn:Table; [|discriminate]. intros Is.
    assert (table = nodes g /\ root g = point_in outermost (0%N, 1)) as [-> ->] by now inversion Is.
    apply tabulate_contains in Table. inversion_clear Table as [|? ? Node Body].
    destruct (entry_lifts _ w (inputs_for t arguments) _ _ _ _ _ _ Node Body) as (E & n & Move & _ & Lifts).
    exists E, n. split; [exact Move|]. revert Lifts. rewrite map_map. cbn [atom_value]. rewrite inputs_for_read.
    unfold first_frame.
    enough (forall ks first before, received ks (length before) (before ++ received ks first arguments) =
      received ks first arguments) as Again
      by (specialize (Again (kinds (parameter_types t)) 0 []); cbn [length app] in Again; now rewrite Again).
    induction ks as [|k ks IH]; intros first before; cbn; [reflexivity|]. rewrite nth_middle, fit_fit. f_equal.
    specialize (IH (S first) (before ++ [fit k (nth first arguments 0%Z)])).
    now rewrite app_length, Nat.add_1_r, <- app_assoc in IH.
  Qed.
End Lifts.
