(** What each premise of the module rule establishes. *)
From Lockstep Require Export Rule Striding CheckProof.

Lemma affirmed_true {P Q} (answer : {P} + {Q}) : affirmed answer = true -> P.
Proof. now destruct answer. Qed.

Lemma read_parameter t arguments i x :
  nth_error (parameters t) i = Some x -> read (inputs_for t arguments) x =
    fit (kind_of_variable x) (nth i arguments 0%Z).
Proof.
  enough (forall E ks i first, map (read E) (slots (Locals outermost) 0 ks) = received ks first arguments ->
            nth_error (slots (Locals outermost) 0 ks) i = Some x ->
            read E x = fit (kind_of_variable x) (nth (first + i) arguments 0%Z)) as H
    by apply (H _ _ _ 0), inputs_for_read.
  clear. intros E.
  induction ks as [|k ks IH]; intros [|i] first; cbn [slots map received nth_error]; try easy; intros [= Head Tail].
  - intros [= <-]. rewrite Head, !Nat.add_0_r. now destruct k as [[]|].
  - rewrite <- Nat.add_succ_comm. now apply IH.
Qed.

Lemma inputs_hold w ts arguments arguments' : forall passed passed',
  map (source_value arguments) passed = map (source_value arguments') passed' ->
  Forall (satisfies w (Both (inputs_for (on_left ts) arguments) (inputs_for (on_right ts) arguments')))
    (flat_map (input_equalities ts) (combine passed passed')).
Proof.
  induction passed as [|s passed IH]; intros [|s' passed']; [constructor .. | intros [= Same Rest]].
  apply Forall_app. split; [|auto].
  destruct s as [i|], s' as [j|]; cbn [input_equalities source_value on] in *;
    repeat match goal with |- context [nth_error ?xs ?i] => destruct (nth_error xs i) eqn:? end;
    try destruct (kind_eq _ _); repeat (apply Forall_nil || apply Forall_cons); unfold satisfies;
    cbn [on on_left on_right];
    repeat match goal with H : nth_error _ _ = Some _ |- _ => rewrite (read_parameter _ _ _ _ H) end; congruence.
Qed.

Lemma all_arguments_values t arguments : map (source_value arguments) (all_arguments t) =
  padded (length (parameter_types t)) arguments.
Proof. apply map_map. Qed.

Lemma select_whole t outcome : length outcome = S (length (result_types t)) -> select (whole_outcome t) outcome =
  outcome.
Proof. unfold whole_outcome. intros <-. apply padded_exact. Qed.

Lemma at_index_indexed {X} (xs : list X) x item : at_index xs x = Some item -> In x (map fst (indexed xs)).
Proof.
  unfold at_index, indexed. replace x with (0 + N.of_nat (N.to_nat x))%N at 2 by lia. generalize (N.to_nat x) 0%N.
  induction xs as [|y xs IH]; intros [|i] first; try easy; cbn [nth_error indexed_from map fst]; [left; lia | right].
  replace (first + _)%N with (N.succ first + N.of_nat i)%N by lia. auto.
Qed.

Section Premises.
  Variables (p : relation) (modules : both module) (cert : certificate) (outside : setting).
  Notation m side := (on side modules).
  Notation α side := (on side (allocations cert)).
  Notation view_of := (view_of modules cert).

  (** Two frames, with the callers that unfolded them, are states of related programs that see the store [σ].
      Whatever outcomes they end with are as [expected]. *)
  Definition frames_alike σ (expected : list Z -> list Z -> Prop) f inner f' inner' :=
    exists L L' E n E' n',
      stands_for (view_of Left) L E n f inner /\ stands_for (view_of Right) L' E' n' f' inner' /\
      related_but_for_stores (its_program L) (its_program L') p (world_of outside σ, E, n)
        (world_of outside σ, E', n') /\
      forall outcome outcome', length outcome = outcome_length L -> length outcome' = outcome_length L' ->
        select (its_shown L) outcome = select (its_shown L') outcome' -> expected outcome outcome'.

  Lemma bodies_related_sound t t' c c' passed passed' shown shown' proof σ (expected : list Z -> list Z ->
    Prop) arguments arguments' :
    bodies_related p modules cert (Both t t') (Both c c') (Both passed passed') (Both shown shown') proof = true ->
    map (source_value arguments) passed = map (source_value arguments') passed' ->
    (forall outcome outcome', length outcome = S (length (result_types t)) ->
      length outcome' = S (length (result_types t')) ->
       select shown outcome = select shown' outcome' -> expected outcome outcome') ->
    frames_alike σ expected (first_frame t c arguments) [] (first_frame t' c' arguments') [].
  Proof.
    unfold bodies_related. destruct (lift (view_of Left) _ _ _ _) as [g|] eqn:Lifted; [|discriminate].
    destruct (lift (view_of Right) _ _ _ _) as [g'|] eqn:Lifted'; [|discriminate]. cbn [on on_left on_right] in *.
    intros Accept Same Expected.
    destruct (root_lifts _ _ _ (world_of outside σ) _ _ _ arguments Lifted) as (E & n & Move & Lifts).
    destruct (root_lifts _ _ _ (world_of outside σ) _ _ _ arguments' Lifted') as (E' & n' & Move' & Lifts').
    exists (Lifting (on_left (plans proof)) g shown (S (length (result_types t)))),
      (Lifting (on_right (plans proof)) g' shown' (S (length (result_types t')))), E, n, E', n'.
    repeat (split; [eexists; split; [eassumption | now constructor]|]). split; [|exact Expected].
    eapply but_for_stores_step; [exact Move | exact Move'|]. cbn [its_program].
    destruct (_ && identical g g') eqn:Identical.
    - apply andb_prop in Identical
        as [[[<-%affirmed_true ->%affirmed_true]%andb_prop ->%affirmed_true]%andb_prop <-%identical_eq].
      rewrite !all_arguments_values in Same. unfold inputs_for, parameters, kinds.
      rewrite slots_length, rev_length, map_length, Same. apply related_but_for_no_store, related_refl.
    - apply (check_sound _ _ _ _ _ _ _ _ Accept). now apply (inputs_hold _ (Both t t')).
  Qed.

  (** * Stores *)

  (** The addresses at which the two stores stay the same: the right module's, and the host's. *)
  Definition is_shared a := belongs_to_host a = true \/ exists e, a = place outside (m Right) (α Right) e.
  Definition stores_alike σ σ' := forall a, is_shared a -> cell_at σ a = cell_at σ' a.

  Lemma stores_alike_set σ σ' a c : stores_alike σ σ' -> stores_alike (set_cell σ a c) (set_cell σ' a c).
  Proof. intros H b ?. rewrite !cell_at_set. destruct (Pos.eq_dec b a); auto. Qed.

  Lemma all_spaces (test : space -> bool) s : forallb test spaces = true -> test s = true.
  Proof. intros H. apply (proj1 (forallb_forall _ _) H). destruct s; cbn; tauto. Qed.

  Lemma stores_agree_sound : stores_agree modules cert = true ->
    stores_alike (first_store (m Left) (α Left)) (first_store (m Right) (α Right)).
  Proof.
    intros H. assert (Host : forall a, belongs_to_host a = true -> cell_at (first_store (m Left) (α Left)) a =
      cell_at (first_store (m Right) (α Right)) a)
      by (intros; now rewrite !first_store_of_host).
    intros a [|[[[s x]|] ->]]; auto. unfold place, locate_any, locate. cbn [fst snd].
    destruct (at_index _ x) as [[]|] eqn:Exists; [apply Host; now destruct s | | auto].
    apply at_index_indexed in Exists.
    apply (all_spaces _ s) in H. apply (proj1 (forallb_forall _ _) H) in Exists. revert Exists. cbn [address_of].
    do 2 destruct (cell_at _ _). unfold same_cell. cbn.
    now intros [[->%Z.eqb_eq ->%Z.eqb_eq]%andb_prop ->%same_map_eq]%andb_prop.
  Qed.

  Lemma allocation_is_proper_sound side : allocation_is_proper modules cert side = true -> is_proper (m side) (α side).
  Proof.
    intros H s. apply (all_spaces _ s), affirmed_true in H. unfold indices_in in H. rewrite <- H. apply NoDup_nodup.
  Qed.

  (** * Exports and references *)

  Lemma exports_agree_sound export :
    exports_agree modules cert = true -> In export (exported outside (m Left) (α Left)) <->
    In export (exported outside (m Right) (α Right)).
  Proof.
    assert (Located : forall side, exported outside (m side) (α side) =
      map (fun '(name, l) => (name, address_of (link outside) l)) (located_exports modules cert side)).
    { intros side. unfold located_exports. rewrite map_map. apply map_ext. now intros []. }
    rewrite !Located, !in_map_iff. unfold exports_agree. rewrite andb_true_iff, !forallb_forall.
    intros [Forth Back]. split; intros (e & ? & Member); exists e; split; auto;
      [apply Forth in Member | apply Back in Member]; now apply affirmed_true in Member.
  Qed.

  Lemma is_plain_sound side x s :
    is_plain modules side x s = true ->
    s = Signature x (all_arguments (type_at (m side) x)) (whole_outcome (type_at (m side) x)).
  Proof. intros [[?%N.eqb_eq ?%affirmed_true]%andb_prop ?%affirmed_true]%andb_prop. destruct s. now f_equal. Qed.

  Lemma references_agree_sound reference :
    references_agree modules cert = true ->
    match function_at (m Left) (α Left) reference, function_at (m Right) (α Right) reference with
    | Some x, Some y =>
        type_at (m Left) x = type_at (m Right) y /\
        let plain x t := Signature x (all_arguments t) (whole_outcome t) in
        exists proof, In (FunctionPair (Both (plain x (type_at (m Left) x)) (plain y (type_at (m Right) y))) proof)
          (function_pairs cert)
    | None, None => True
    | _, _ => False
    end.
  Proof.
    unfold references_agree. rewrite forallb_forall. intros H. specialize (H reference).
    rewrite in_app_iff, !in_map_iff in H.
    unfold function_at. cbn [on on_left on_right] in *.
    destruct (find _ (referable (on_left modules))) as [x|] eqn:L, (find _ (referable (on_right modules)))
      as [y|] eqn:R; trivial;
      try apply find_some in L as [? ?%Z.eqb_eq]; try apply find_some in R as [? ?%Z.eqb_eq];
        try (discriminate H; eauto).
    apply andb_prop in H as [?%affirmed_true ([[l r] proof] & Member & Plain)%existsb_exists]; [|eauto].
    split; [assumption|]. exists proof.
    apply andb_prop in Plain as [Plain%is_plain_sound Plain'%is_plain_sound]. now rewrite Plain, Plain' in Member.
  Qed.
End Premises.
