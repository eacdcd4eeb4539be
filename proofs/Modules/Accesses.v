(** What the kernel's accesses are in a store, and that loads and stores obey what the kernel takes them to. *)
From Lockstep Require Export Cells Effects.
Local Open Scope Z_scope.

Definition location_of (p : access) :=
  match snd (fst p) with Bytes (OfQuery _ l) _ _ _ | Slot (OfQuery _ l) _ => l | _ => Nowhere end.

(** Whether it is one that an instruction can make. *)
Definition is_real (p : access) :=
  Pos.eqb (region_of_access p) (region_of (location_of p)) &&
  match p with
  | (_, Bytes _ offset _ _, address) => 0 <=? address + offset
  | (_, Slot (OfQuery GetValue (Own Globals _)) _, _) => true
  | _ => false
  end.

Definition load_from c (p : access) : option Z :=
  match p with
  | (_, Bytes _ offset len coding, address) =>
      Stores.within c (address + offset) (Z.of_nat (Z.to_nat len)) (fun _ =>
        let v := of_bytes (slice c (address + offset) (Z.to_nat len)) in
        if coding <? 0 then sign_extend (8 * len) v else v)
  | _ => Some (element c 0)
  end.

Definition store_into c (p : access) x : option cell :=
  match p with
  | (_, Bytes _ offset len _, address) =>
      Stores.within c (address + offset) (Z.of_nat (Z.to_nat len)) (fun _ =>
        put_all c (address + offset) (to_bytes (Z.to_nat len) x))
  | _ => Some (set_element c 0 x)
  end.

Lemma real_region p : is_real p = true -> region_of_access p = region_of (location_of p).
Proof. now intros [?%Pos.eqb_eq _]%andb_prop. Qed.

Lemma real_load q l count operands p :
  load_of (opaque_at q l count) operands = Some p ->
  is_real p = true /\ location_of p = l /\ forall given a c, answer given q a c operands = load_from c p.
Proof.
  unfold load_of, access_among, is_real. destruct q as [| | | t n with_sign offset | | | |]; try discriminate;
    cbn [opaque_at reads loaded query_reads query_spot].
  - destruct l as [[] ? | |]; intros [= <-]. cbn. now rewrite Pos.eqb_refl.
  - unfold bytes_at. destruct (Z.leb_spec 0 offset); [|discriminate]. cbn [is_slot orb].
    destruct (Z.leb_spec 0 (hd 0 operands)); intros [= <-]. cbn [region_of_access location_of name_of fst snd].
    rewrite Pos.eqb_refl. repeat split; [apply Z.leb_le; lia|]. intros. unfold answer, load_from. rewrite Nat2Z.id.
    now destruct operands, with_sign.
Qed.

Lemma real_store command l source operands p x :
  store_of (change_at command l source) operands = Some (p, x) ->
  is_real p = true /\ location_of p = l /\
  forall c from, change command c from operands = option_map (fun c => (c, [])) (store_into c p x).
Proof.
  unfold store_of, store_among, access_among, is_real.
  destruct command as [| | n offset | | | | | | |]; try discriminate;
    cbn [change_at action_writes stored command_spot].
  - destruct l as [[] ? | |], operands as [|? []]; intros [= <- <-]. cbn. now rewrite Pos.eqb_refl.
  - unfold bytes_at. destruct (Z.leb_spec 0 offset), operands as [|v [|address []]]; try discriminate.
    cbn [length Nat.eqb is_slot orb hd]. destruct (Z.leb_spec 0 address); intros [= <- <-].
    cbn [region_of_access location_of name_of fst snd]. rewrite Pos.eqb_refl. repeat split; [apply Z.leb_le; lia|].
    intros. unfold change, store_into, Stores.within. rewrite Nat2Z.id, to_bytes_length. now destruct (_ <=? size c).
Qed.

(** The first store traps just when the second does, and leaves no trace under it. *)
Lemma store_twice c p x y :
  is_real p = true ->
  match store_into c p x with Some c' => store_into c' p y | None => None end = store_into c p y.
Proof.
  intros [_ Real]%andb_prop. destruct p as [[r [? offset len ?|]] address]; unfold store_into, Stores.within.
  - apply Z.leb_le in Real. destruct (_ <=? size c) eqn:Fits; [|reflexivity].
    rewrite size_put, Fits, put_twice; now rewrite ?to_bytes_length.
  - now rewrite set_element_twice.
Qed.

Lemma load_stored c c' p x k :
  is_real p = true -> store_into c p x = Some c' -> loaded_kind (snd (fst p)) = Some k ->
    load_from c' p = Some (fit k x).
Proof.
  intros [_ Real]%andb_prop. destruct p as [[r [? offset len coding|]] address];
    unfold store_into, load_from, Stores.within; cbn [fst snd loaded_kind].
  - apply Z.leb_le in Real. destruct (_ <=? size c) eqn:Fits; intros [= <-]. rewrite size_put, Fits.
    generalize (slice_put (to_bytes (Z.to_nat len) x) c _ Real). rewrite to_bytes_length. intros ->.
    rewrite of_to_bytes.
    destruct (coding <? 0); [discriminate|].
    destruct (Z.eqb_spec len 4) as [->|]; [|destruct (Z.eqb_spec len 8) as [->|]]; intros [= <-]; cbn [fit];
      now rewrite wrap_mod.
  - intros [= <-] [= <-]. now rewrite element_set.
Qed.

Lemma store_apart link c c' p q x :
  is_real p = true -> is_real q = true -> apart p q = true ->
  address_of link (location_of q) = address_of link (location_of p) -> store_into c p x = Some c' ->
  load_from c' q = load_from c q /\ forall y, store_into c q y = Some c -> store_into c' q y = Some c'.
Proof.
  intros [_ P]%andb_prop [_ Q]%andb_prop.
  destruct p as [[? [? offset len ? | name ?]] a], q as [[? [? offset' len' ? | name' ?]] b]; try discriminate;
    unfold apart.
  - intros [[_ Before%Z.leb_le]%andb_prop After%Z.leb_le]%andb_prop _. apply Z.leb_le in P, Q.
    unfold store_into, load_from, Stores.within. destruct (_ <=? size c); intros [= <-]. rewrite size_put.
    assert (Disjoint : disjoint (a + offset) (Z.to_nat len) (b + offset') (Z.to_nat len')).
    { unfold disjoint. revert P Q Before After. generalize (a + offset) (b + offset'). intros. arithmetic. }
    rewrite slice_put_other by now rewrite to_bytes_length. split; [reflexivity|]. intros y.
    destruct (_ <=? size c); intros [= Same]. rewrite <- put_commutes, Same; now rewrite ?to_bytes_length.
  - destruct (key_eq name name') as [|Other]; [discriminate|].
    destruct name as [[] [[] ? | |] | | | | | |]; try discriminate P.
    destruct name' as [[] [[] ? | |] | | | | | |]; try discriminate Q. now intros _ [= ->].
Qed.
