(** A lifted program follows each move of a frame by one step. *)
From Lockstep Require Export Lifts.

Lemma pick_map {X Y} (f : X -> Y) xs default : forall index, pick (map f xs) (f default) index =
  f (pick xs default index).
Proof. induction xs as [|x xs IH]; intros index; cbn; [|destruct (Z.eqb index 0)]; auto. Qed.

Lemma pick_in {X} (xs : list X) default : forall index, In (pick xs default index) (default :: xs).
Proof. induction xs as [|x xs IH]; intros index; cbn in *; [|destruct (Z.eqb index 0), (IH (index - 1)%Z)]; auto. Qed.

Lemma nth_replace_at {X} (xs : list X) x y : forall i j,
  nth_error xs j = Some y -> nth_error (replace_at xs i x) j = Some (if Nat.eqb i j then x else y).
Proof. induction xs; intros [] []; cbn; auto; discriminate. Qed.

Section Following.
  Variables (v : view) (treat : plan) (g : program) (sc : scope) (w : world) (E : variables) (values : list Z).
  Hypothesis Locals_held : holds_locals sc E values.
  Notation contains := (contains g).
  Notation continues := (continues v treat g sc).
  Notation labels_lift := (labels_lift v treat g sc).
  Notation operands_in := (contents E (Operands (copy sc))).
  Notation frame := (Frame (results_in sc) values).
  Notation advances p := (advances v treat g sc w E (here sc p)).
  Notation follows p := (follows v treat g sc w E (here sc p)).

  Lemma pushed_lifts E1 upper lower vs code ls p knowns :
    holds_locals sc E1 values -> length vs = length upper -> continues code p (upper ++ lower) knowns ->
    labels_lift ls knowns ->
    let E2 := assign_all E1 (above sc lower upper) vs in
    frame_lifts v treat g sc E2 (frame (fitted upper vs ++ contents E1 (Operands (copy sc)) lower) code ls)
      (here sc p) /\
    keeps_below (copy sc) E1 E2.
  Proof.
    intros Held Length Code Labels. split; [|apply keeps_below_slots; auto]. econstructor; [| |eassumption ..].
    - intros i k ?. unfold above. rewrite read_assign_slots by now left. auto.
    - symmetry. now apply contents_push.
  Qed.

  Lemma push_advances p upper lower tokens next vs s code ls knowns :
    contains (push sc p upper lower tokens next) -> evaluate w E tokens = Some vs -> length vs = length upper ->
    s = fitted upper vs ++ operands_in lower -> continues code next (upper ++ lower) knowns -> labels_lift ls knowns ->
    advances p (frame s code ls).
  Proof.
    intros Node%contains_term Values Length -> Code Labels. do 2 eexists. split; [|eapply pushed_lifts; eassumption].
    apply MoveSilent with vs; unfold values_at; rewrite Node; [exact Values|]. cbn. unfold above.
    now rewrite slots_length, Length, Nat.eqb_refl.
  Qed.

  Lemma skip_advances p ks next code ls knowns :
    contains (push sc p [] ks [] next) -> continues code next ks knowns -> labels_lift ls knowns ->
    advances p (frame (operands_in ks) code ls).
  Proof. intros H. now apply (push_advances _ _ _ _ _ [] _ _ _ _ H). Qed.

  (** A step that changes no variable. *)
  Lemma stay_advances p next vs ks code ls knowns :
    values_at g w E (here sc p) = Some vs -> successor E (node_at g (here sc p)) vs = Some (E, here sc next) ->
    continues code next ks knowns -> labels_lift ls knowns -> advances p (frame (operands_in ks) code ls).
  Proof. intros. exists E, (here sc next). split; [|split]; eauto using MoveSilent, FrameLifts, keeps_below_refl. Qed.

  Lemma test_advances p c ks yes no code code' ls knowns :
    contains (test sc p c ks yes no) -> continues code yes ks knowns -> continues code' no ks knowns ->
    labels_lift ls knowns ->
    advances p (if nonzero (read E (slot (Operands (copy sc)) (length ks + 0) c))
                then frame (operands_in ks) code ls else frame (operands_in ks) code' ls).
  Proof.
    intros Node%contains_term Yes No Labels. destruct (nonzero _) eqn:Truth;
      (eapply stay_advances;
        [unfold values_at; now rewrite Node | rewrite Node; cbn; now rewrite Truth | eassumption ..]).
  Qed.

  Lemma table_advances p c ks depths default ls knowns :
    let arm depth := here sc (fst p, S depth) in
    contains (term sc p (if forallb (Nat.eqb default) depths then NAssign [] [] (arm default)
                         else NSwitch (map token_of (top sc 1 (c :: ks))) (map arm depths) (arm default))) ->
    (forall depth, In depth (default :: depths) -> continues [Br depth] (fst p, S depth) ks knowns) ->
    labels_lift ls knowns ->
    advances p
      (frame (operands_in ks) [Br (pick depths default (read E (slot (Operands (copy sc)) (length ks + 0) c)))] ls).
  Proof.
    intros arm Node%contains_term Arms Labels. destruct (forallb _ depths) eqn:Same;
      (eapply stay_advances;
        [unfold values_at; now rewrite Node | rewrite Node; cbn | apply Arms, pick_in | exact Labels]).
    - rewrite forallb_forall in Same.
      now destruct (pick_in depths default (read E (slot (Operands (copy sc)) (length ks + 0) c)))
        as [<- | <-%Same%Nat.eqb_eq].
    - now rewrite (pick_map arm).
  Qed.

  Lemma jump_advances p ks f l known e t ls knowns :
    contains (jump sc p ks known t) -> result_count f = results_in sc -> locals f = values ->
    height l = known_height known ->
    leads v treat g sc e t knowns -> labels_lift ls knowns -> advances p (leave f (operands_in ks) l e ls).
  Proof.
    unfold jump, leave, with_code, unwound. destruct (list_eq_dec _ _ _) as [Kinds|]; [|now intros ?%contains_refuse].
    intros Node -> -> -> [-> Code] Labels. rewrite <- Kinds in Code.
    eapply (push_advances _ _ _ _ _ _ _ _ _ _ Node (evaluate_atoms _ _ _)); [| |eassumption ..]; rewrite top_values.
    - now rewrite !firstn_length, contents_length.
    - now rewrite fitted_firstn, contents_length, skipn_contents.
  Qed.

  Lemma branch_follows p ks s code ls knowns depth :
    contains (lift_branch sc p ks knowns depth) -> labels_lift ls knowns ->
    follows p (branch (frame s code ls) (operands_in ks) depth).
  Proof.
    unfold lift_branch, branch. cbn [labels]. intros H Labels.
    assert (Outer : labels_lift (skipn depth ls) (skipn depth knowns)).
    { clear H. revert depth. induction Labels; intros []; cbn; auto using NoLabels, OneMore. }
    destruct Outer; [now apply contains_refuse in H | eapply jump_advances; eauto].
  Qed.

  Lemma unwind_follows p ks s code all ls knowns :
    labels_lift ls knowns -> contains (lift_unwind sc p ks knowns) ->
    follows p (unwind (frame s code all) (operands_in ks) ls).
  Proof.
    induction 1 as [|l known]; cbn [lift_unwind unwind].
    - intros Node%contains_term. split; [cbn; now rewrite repeat_length|]. eexists. split; [exact Node|]. cbn.
      now rewrite zeros_values.
    - destruct (on_throw l), (throw_target known); try easy. intros. eapply jump_advances; eauto.
  Qed.

  Lemma request_follows depth p r t ks next code all rest ls knowns :
    let made := lift_request v treat (lift_copy v treat depth) sc p r t ks next in
    contains (fst made) -> continues rest next (snd made) knowns -> labels_lift ls knowns ->
    follows p (perform (frame (operands_in ks) code all) r t rest ls).
  Proof.
    unfold lift_request, perform, with_code. cbn [fst snd stack result_count locals Lifts.follows].
    intros H Code Labels.
    set (upper := kinds (snd t)) in *. set (lower := skipn (fst t) ks) in *.
    set (after := fun reply => frame _ rest ls).
    assert (Count : length upper = length (above sc lower upper)) by (symmetry; apply slots_length).
    assert (Resumes : resumes v treat g sc E after (above sc lower upper) (here sc next)).
    { intros E1 reply Kept. unfold after. rewrite received_fitted, skipn_contents, <- Count. fold lower.
      assert (Own := fun i k => Kept (copy sc) i k (Pos.lt_succ_diag_r _)).
      replace (operands_in lower) with (contents E1 (Operands (copy sc)) lower)
        by (apply read_slots_same; intros; apply Own).
      eapply pushed_lifts; eauto using padded_length. intros i k ?. rewrite (proj1 (Own i k)). auto. }
    assert (Calls : forall a atoms position,
              contains (term sc p (NExtern (combine (above sc lower upper) (map position (seq 0 (length upper)))) a
                (map token_of atoms) (here sc next))) ->
              calls g w E (here sc p) a (map (atom_value E) atoms) position (above sc lower upper) (here sc next)).
    { intros a atoms position Node%contains_term. eexists. unfold values_at. rewrite Node, <- Count.
      split; [reflexivity | apply evaluate_atoms]. }
    rewrite <- top_values. destruct r as [| | [x|]]; try solve [eapply RequestsAsItIs; eauto].
    destruct (treat _ _ x) as [|number | inner] eqn:Treatment; [eapply RequestsAsItIs; eauto | |].
    - destruct (at_index _ number) as [signed|] eqn:?; [cbn zeta in H; destruct (_ && _) eqn:Fits|];
        try now apply contains_refuse in H.
      apply andb_prop in Fits as [<-%N.eqb_eq ?%Nat.eqb_eq]. eapply RequestsAsPair; eauto; [congruence|].
      apply Calls in H. rewrite map_map in H. erewrite map_ext; [exact H|].
      intros []; [symmetry; apply atom_at_value | reflexivity].
    - destruct (code_at _ x) as [c|] eqn:?; [destruct (_ && _) eqn:Fits|]; try now apply contains_refuse in H.
      apply andb_prop in Fits as [?%Pos.ltb_lt ?%Nat.eqb_eq]. apply contains_app in H as [Node%contains_term Body].
      destruct (entry_lifts _ _ _ _ w E _ _ _ _ _ _ Node Body) as (E1 & n1 & ? & ? & ?).
      eapply RequestsUnfolded; eauto. congruence.
  Qed.

  Lemma store_advances p x k ks after next code ls knowns :
    contains (term sc p (NAssign [slot (Locals (copy sc)) x k] (map token_of (top sc 1 (k :: ks))) (here sc next))) ->
    nth_error (local_kinds sc) x = Some k -> continues code next after knowns -> labels_lift ls knowns ->
    advances p (Frame (results_in sc) (replace_at values x (read E (slot (Operands (copy sc)) (length ks + 0) k)))
      (operands_in after) code ls).
  Proof.
    intros Node%contains_term Kind Code Labels. set (z := read E _).
    exists (assign E (slot (Locals (copy sc)) x k) z), (here sc next).
    split; [apply MoveSilent with [z]; unfold values_at; now rewrite Node | split].
    - econstructor; [| |eassumption ..].
      + intros i k' Kind'. rewrite (nth_replace_at _ _ _ _ _ (Locals_held _ _ Kind')).
        destruct (Nat.eqb_spec x i) as [<-|].
        * replace k' with k by congruence. unfold z. now rewrite read_assign_same, read_slot, fit_fit.
        * rewrite read_assign_other; auto.
      + symmetry. apply read_slots_same. intros. apply read_assign_other. now left.
    - intros c i k' ?. split; apply read_assign_other; left; intros [=]; lia.
  Qed.

  Lemma label_lifts t ks next rest again again' handler handler' ls knowns :
    continues rest next (kinds (result_types t) ++ under t ks) knowns -> labels_lift ls knowns ->
    let both_lead e t :=
      match e, t with Some e, Some t => leads v treat g sc e t knowns | None, None => True | _, _ => False end in
    both_lead again again' -> both_lead handler handler' ->
    let past := Exit (length (result_types t)) rest in
    labels_lift (Label (length (operands_in ks) - length (parameter_types t))
      (match again with Some e => e | None => past end) past handler :: ls)
      (label_for t ks next again' handler' :: knowns).
  Proof. constructor; cbn; rewrite ?contents_length; try easy. now destruct again, again'. Qed.

  Lemma query_follows q subject p ks next rest code ls knowns :
    let (count, t) := query_type (viewed v) q subject in
    contains (match known_answer (viewed v) q subject with
              | Some z => push sc p [kind_of t] (skipn count ks) [TConst z] next
              | None => push sc p [kind_of t] (skipn count ks)
                          (TOpaque (opaque_of v (refine (viewed v) q subject) subject) :: map token_of
                            (top sc count ks)) next
              end) ->
    continues rest next (kind_of t :: skipn count ks) knowns -> labels_lift ls knowns ->
    follows p (execute (viewed v) (frame (operands_in ks) code ls) (Query q subject) rest).
  Proof.
    assert (Arity : arity (opaque_of v (refine (viewed v) q subject) subject) = fst (query_type (viewed v) q subject)).
    { destruct q, subject as [[[] x]|]; try reflexivity. cbn [refine]. now destruct (at_index _ x) as [[? [] []]|]. }
    cbn [execute stack]. destruct (query_type _ q subject) as [count t]. cbn [fst] in Arity. rewrite skipn_contents.
    destruct (known_answer _ q subject) as [z|]; intros Node Code Labels;
      [now apply (push_advances _ _ _ _ _ [z] _ _ _ _ Node) with (4 := Code)|].
    cbn [Lifts.follows]. set (o := opaque_of _ _ _) in *.
    assert (Values : evaluate w E (TOpaque o :: map token_of (top sc count ks)) =
      option_map (fun z => [z]) (ask w o (firstn count (operands_in ks)))).
    { cbn [evaluate]. rewrite evaluate_atoms, top_values. cbn [push_token].
      now rewrite Arity, firstn_firstn, Nat.min_id, skipn_firstn_comm, Nat.sub_diag. }
    destruct (ask w o _) as [z|]; [now apply (push_advances _ _ _ _ _ [z] _ _ _ _ Node) with (4 := Code)|].
    left. unfold values_at. now rewrite (contains_term _ _ _ _ Node).
  Qed.

  Lemma integer_follows p op width a b tokens lower next rest ls knowns :
    contains (push sc p [Some (result_width op width)] lower tokens next) ->
    evaluate w E tokens = option_map (fun z => [z]) (integer op width a b) ->
    continues rest next (Some (result_width op width) :: lower) knowns -> labels_lift ls knowns ->
    follows p (if traps op width a b then Trap
      else Continue (frame (compute op width a b :: operands_in lower) rest ls)).
  Proof.
    unfold integer. intros Node Values Code Labels. destruct (traps op width a b).
    - left. unfold values_at. now rewrite (contains_term _ _ _ _ Node).
    - eapply (push_advances _ _ _ _ _ _ _ _ _ _ Node Values); eauto. cbn. unfold compute. now rewrite wrap_wrap.
  Qed.

  Local Ltac take_apart :=
    repeat match goal with
           | H : Lifts.contains _ (_ ++ _) |- _ => apply contains_app in H as [? ?]
           | H : Lifts.contains _ refuse |- _ => destruct (contains_refuse _ H)
           end.

  Lemma execute_follows depth i rest p ks ls knowns :
    contains (lift_code v treat (lift_copy v treat depth) sc (i :: rest) p ks knowns) -> labels_lift ls knowns ->
    follows p (execute (viewed v) (frame (operands_in ks) (i :: rest) ls) i rest).
  Proof.
    intros H Labels. revert H.
    assert (Code : forall code p ks knowns,
      contains (lift_code v treat (lift_copy v treat depth) sc code p ks knowns) -> continues code p ks knowns)
      by (intros; now exists depth).
    assert (Alone : forall terms, contains terms -> contains (terms ++ [])) by (intros; now rewrite app_nil_r).
    unfold lift_code at 1. cbn [lift_sequence]. fold (lift_code v treat (lift_copy v treat depth) sc).
    destruct i as [| | | | t z | op width | x | x | x | t code | t code | t first second | t code handler | d | d | ds d
      | | target | target
                  | q subject | | | |]; cbn [lift_instruction]; fold (lift_code v treat (lift_copy v treat depth) sc).
    - intros H. take_apart. right. now apply contains_term.
    - intros H. take_apart. eapply skip_advances; eauto.
    - destruct ks; intros H; take_apart. eapply skip_advances; eauto.
    - destruct ks as [|c [|b [|a ks]]]; try destruct (kind_eq a b) as [<-|]; intros H; take_apart.
      eapply push_advances with (upper := [a]); eauto; [reflexivity ..|]. cbn. f_equal.
      destruct (nonzero _); now rewrite read_slot, fit_fit.
    - intros H. take_apart. eapply push_advances with (upper := [_]); eauto; reflexivity.
    - destruct ks as [|b ks]; [intros H; take_apart|]. cbn [execute stack contents slots map].
      destruct (is_unary op) eqn:Unary; [|destruct ks as [|a ks]]; intros H; take_apart;
        (eapply integer_follows; eauto); cbn; now rewrite Unary.
    - destruct (nth_error (local_kinds sc) x) as [k|] eqn:Kind; intros H; take_apart. cbn [execute locals].
      rewrite (Locals_held _ _ Kind).
      eapply push_advances with (upper := [k]); eauto; [reflexivity ..|]. cbn. now rewrite read_slot, fit_fit.
    - destruct ks as [|k ks], (nth_error (local_kinds sc) x) as [k'|] eqn:Kind; try destruct (kind_eq k k') as [<-|];
        intros H; take_apart.
      eapply store_advances; eauto.
    - destruct ks as [|k ks], (nth_error (local_kinds sc) x) as [k'|] eqn:Kind; try destruct (kind_eq k k') as [<-|];
        intros H; take_apart.
      eapply store_advances with (after := k :: ks); eauto.
    - intros H. take_apart.
      eapply skip_advances; [eassumption | apply Code; eassumption | apply (label_lifts _ _ _ _ None); now auto].
    - intros H. take_apart.
      eapply skip_advances;
        [eassumption | apply Code; eassumption | apply (label_lifts _ _ _ _ (Some _)); try now auto].
      split; [reflexivity | apply Code]. unfold lift_code. cbn [lift_sequence lift_instruction target_position fst].
      repeat (apply contains_app; split); assumption.
    - destruct ks as [|c ks]; intros H; take_apart. cbn [execute stack contents slots map]. fold (operands_in ks).
      match goal with
      | Test : contains (test _ _ _ _ _ _) |- _ => eapply test_advances with (code := first) (code' := second) in Test
      end;
        [| apply Code; eassumption | apply Code; eassumption | apply (label_lifts _ _ _ rest None _ None); now eauto].
      now destruct (nonzero _).
    - intros H. take_apart.
      eapply skip_advances; [eassumption | apply Code; eassumption | apply (label_lifts _ _ _ _ None); try now auto].
      split; [reflexivity | now apply Code].
    - intros H. take_apart. eapply branch_follows; eassumption.
    - destruct ks as [|c ks]; intros H; take_apart. eapply test_advances; eauto. apply Code. now apply Alone.
    - destruct ks as [|c ks]; intros H; take_apart.
      eapply table_advances; [eassumption | | exact Labels]. intros depth' Listed%(nodup_In Nat.eq_dec).
      apply Code, Alone.
      match goal with
      | Arms : contains (flat_map _ _) |- _ =>
          apply Forall_flat_map in Arms; exact (proj1 (Forall_forall _ _) Arms _ Listed)
      end.
    - unfold lift_return. destruct (Nat.leb_spec (results_in sc) (length ks)); intros Node; take_apart. split.
      + cbn. rewrite firstn_length, contents_length. lia.
      + eexists. split; [now apply contains_term; eassumption|]. cbn [map]. now rewrite top_values.
    - generalize (request_follows depth p (Invoke target) (callee_type (viewed v) target) ks (fst p, 1)).
      destruct (lift_request _ _ _ _ _ _ _ _ _) as [terms after]. intros Request.
      destruct (lift_unwind_if sc _ after knowns) eqn:Check. intros H. take_apart. eapply Request; eauto.
      apply Code. unfold lift_code. cbn [lift_sequence lift_instruction snd]. rewrite Check. now apply contains_app.
    - generalize (request_follows depth p (Invoke target) (callee_type (viewed v) target) ks (fst p, 1)).
      destruct (lift_request _ _ _ _ _ _ _ _ _) as [terms after]. intros Request.
      destruct (lift_unwind_if sc _ after []) as [? []] eqn:Check; intros H; take_apart;
        (eapply Request; [assumption | | constructor]);
        apply Code; unfold lift_code; cbn [lift_sequence lift_instruction snd fst span]; rewrite Check, ?N.add_1_r;
          apply contains_app; auto.
    - generalize (query_follows q subject p ks (fst p + 1, 0%nat)%N rest (Query q subject :: rest) ls knowns).
      destruct (query_type _ q subject), (known_answer _ q subject); intros Follows H; take_apart; apply Follows; auto.
    - generalize (request_follows depth p (Change c subject source) (command_type (viewed v) c subject) ks
        (fst p + 1, 0%nat)%N).
      cbn [span]. destruct (lift_request _ _ _ _ _ _ _ _ _). intros Request H. take_apart. eapply Request; eauto.
    - generalize (request_follows depth p (Handle c tag) (exception_type (viewed v) c tag) ks (fst p + 1, 0%nat)%N).
      cbn [span]. destruct (lift_request _ _ _ _ _ _ _ _ _). intros Request H. take_apart. eapply Request; eauto.
    - intros H. take_apart. eapply unwind_follows; eassumption.
    - destruct ks as [|c ks]; cbn [lift_unwind_if span]; rewrite ?N.add_1_r; intros H; take_apart.
      eapply test_advances; eauto. apply Code. now apply Alone.
  Qed.
End Following.

Theorem lifted_follows v treat g sc w E f n :
  frame_lifts v treat g sc E f n -> follows v treat g sc w E n (next_move (viewed v) f).
Proof.
  intros [values ? [|i rest] ls p ks knowns Held -> [depth Code] Labels]; [|eapply execute_follows; eassumption].
  destruct Labels; [now apply contains_refuse in Code | eapply jump_advances; eauto].
Qed.
